"""What an experiment returns, and what it has to show."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ibm.interventions import Intervention
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat, Note, Remark
from inference.showing.result import Result, findings_of
from inference.showing.tables import cell_text
from inference.words import counted, listed
from scenarios.experiments.effects import Prediction
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By default. Fewer often all miss the booms of a rare species; see benchmarks.laboratory.intervals.
REPLICATES = 10
SMALL = 0.1  # an interval within this share of no change shows that the effect is small
NO_EFFECT = 0.005  # a predicted ratio this near to 1 is shown as 1
MOST_DIGITS = 6
MOST_REGIONS = 4  # that get a sentence
PRINTED = ("species", "ratio", "lower", "upper", "clear")
IN_WORDS = {
    "richness": "the number of species",
    "evenness": "evenness",
    "cv_population": "the variability of populations",
    "links": "the number of links",
    "is_mean": "interaction strength",
    "is_area_mean": "interaction strength × living area",
    "moran_i": "clumping (Moran's I)",
}
CAPTIONS = {
    "group_futures": "The total of each trophic group. The species follow below.",
    "effects": "The ratio is the mean abundance from step {first:,} on in the treated runs, over "
    "that in the controls, with its 95% interval. It is “clear” if beyond chance, allowing for the "
    "number of {many}. “Dies out” is the share of runs in which the {one} is absent at some "
    "step.",
    "futures": "A line is the mean over replicates, and its band runs from their 10th to their "
    "90th percentile. A {one} with a clear effect is named in bold, with its ratio.",
    "groups": "The total of each trophic group from step {first:,} on, with its ratio to the "
    "controls'.",
    "regions": "The mean abundance in each region of the map over {window}, with its ratio to the "
    "controls'. Densities count destroyed cells too.",
    "heritable": "The mean of each heritable trait over {window}, and the difference that the "
    "treatment makes, with its 95% interval. In the figure, a band runs from the 10th to the 90th "
    "percentile of the replicates.",
    "metrics": "The measures of the community over {window}, and the difference that the treatment "
    "makes. It is “clear” if beyond chance, allowing for the number of measures.",
}
PREDICTED = (
    " The prediction is that of Lotka–Volterra equations (a GLV) fitted before the intervention, "
    "which are often wrong."
)


@dataclass(frozen=True, eq=False)
class Experiment(Result):
    """Replicates of a scenario, each continued both with its interventions and without.

    Attributes:
        scenario: What was run, with all the interventions of the treated runs.
        replicates: The number of pairs of runs.
        effects: A row for each ``species``. ``mean_treated`` and ``mean_control`` are its mean
            abundances from `start` on. ``ratio`` is the one over the other, with the 95% interval
            ``lower`` to ``upper``. It is ``clear`` if it is beyond chance, allowing for the number
            of species. ``predicted`` is the ratio that a GLV fitted beforehand gives.
            ``dies_out_treated`` and ``dies_out_control`` are the shares of replicates in which it
            is absent at some step of that time.
        futures: For each ``time``, ``species`` and ``treatment`` (``treated`` or ``control``), the
            ``mean`` over replicates, and their 10th and 90th percentiles, ``lower`` and ``upper``.
        groups: With more than ten species, the same as ``effects`` for each trophic ``group``. If
            each replicate drew its own web, ``effects`` and ``futures`` have the groups instead.
        regions: The same for each ``region`` of the map and each species, or group if many.
        metrics: For each ``measure`` of the community, ``mean_control``, ``mean_treated``, and
            their ``difference``, with ``lower``, ``upper`` and ``clear`` as above.
        heritable: The same for the mean of each heritable ``trait``.
        runs: The measures of each run, by ``treatment`` and ``replicate``.
        window: The last four are over the steps after the first of these, up to the second.
        tested: The interventions that only the treated runs had.
        kept: The scenario's own, if both runs of each pair had them.
        dropped: The scenario's own, if neither had them.
    """

    scenario: Scenario
    replicates: int
    effects: pd.DataFrame
    futures: pd.DataFrame
    groups: pd.DataFrame
    regions: pd.DataFrame
    metrics: pd.DataFrame
    heritable: pd.DataFrame
    runs: pd.DataFrame = field(repr=False)
    window: tuple[int, int]
    tested: tuple[Intervention, ...]
    kept: tuple[Intervention, ...]
    dropped: tuple[Intervention, ...]
    _group_futures: pd.DataFrame = field(repr=False)
    _trait_futures: dict[str, pd.DataFrame] = field(repr=False)
    _prediction: Prediction = field(repr=False)

    @property
    def start(self) -> int:
        """The step at which the treated runs part from the controls."""
        return min(each.at for each in self.tested)

    @property
    def summary(self) -> tuple[str, ...]:
        """The effects, what is left open, who dies out and how the GLV did, in sentences."""
        effects = self._main_effects(), *self._on_traits(), *self._by_group(), *self._by_region()
        return (
            *effects,
            *self._open(),
            *self._losses(),
            *self._on_measures(),
            *self._how_the_glv_did(),
        )

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """What else was done to the runs, which intervals may mislead, and the GLV's troubles."""
        return (*self._background(), *self._on_intervals(), *self._prediction.remarks)

    def plot(self) -> "Figure":
        """Both futures of each species: in grey without the interventions, and in colour with."""
        return self._plot(self.effects, self.futures)

    def _plot(self, effects: pd.DataFrame, futures: pd.DataFrame) -> "Figure":
        from scenarios.experiments.plots import plot_futures

        return plot_futures(effects, futures, self._times, self.replicates)

    def _plot_heritable(self) -> "Figure":
        from scenarios.experiments.plots import plot_heritable

        return plot_heritable(self._trait_futures, self._times, self.replicates)

    def _plot_regions(self) -> "Figure":
        from scenarios.experiments.plots import plot_regions

        return plot_regions(self.regions)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        figures: dict[str, Callable[[], Figure]] = {}
        if len(groups := self.groups.rename(columns={"group": "species"})):
            figures["group_futures"] = partial(self._plot, groups, self._group_futures)
        figures["futures"] = self.plot
        if self._trait_futures:
            figures["heritable"] = self._plot_heritable
        return figures | ({"regions": self._plot_regions} if len(self.regions) else {})

    @property
    def _times(self) -> list[int]:
        return sorted({each.at for each in self.tested})

    @property
    def _unit(self) -> str:
        return "group" if self.scenario.draws_webs else "species"

    @property
    def _others(self) -> pd.DataFrame:
        """The effects on the species that are not simply taken away."""
        start = self.start
        removed = [name for each in self.tested if each.at == start for name in each.remove]
        gone = self.effects["species"].isin(removed) & (self.effects["mean_treated"] == 0)
        return self.effects[~gone]

    @property
    def _clear(self) -> pd.DataFrame:
        """Those of them that are clear and have a ratio, the largest change first."""
        return _largest_first(self._others)

    @property
    def _arrivals(self) -> pd.DataFrame:
        return self.effects.query("clear and mean_control == 0")

    @property
    def _unsettled(self) -> pd.DataFrame:
        """The effects that are neither clear nor exactly none."""
        return self._others.query("not clear and mean_treated != mean_control")

    @property
    def _lost(self) -> pd.DataFrame:
        """The species that die out in some run, first those for which the treatment matters."""
        lost = self._others.query("mean_control > 0 and dies_out_treated + dies_out_control > 0")
        change = abs(lost["dies_out_treated"] - lost["dies_out_control"])
        return lost.iloc[(-change).argsort(kind="stable")]

    def _main_effects(self) -> str:
        done = _described(self.tested)
        done = done[0].upper() + done[1:]
        if changes := _multiplies(self._clear, "95% interval "):
            return f"{done} {changes}."
        if len(self._arrivals):
            return f"{done} brings in {listed(self._arrivals['species'])}."
        others = "other species" if len(self._others) < len(self.effects) else self._unit
        if self._unsettled.empty:
            whose = f"{others}'" if self._unit == "species" else "group's"
            return f"{done} changes no {whose} mean abundance."
        return f"{done} has no clear effect on any {others}."

    def _on_traits(self) -> Iterator[str]:
        changes = [
            f"{row.trait} from {cell_text(row.mean_control)} to {cell_text(row.mean_treated)}"
            for row in self.heritable.query("clear").itertuples()
        ]
        if changes:
            yield f"By the end, it changes the mean of {listed(changes)}."
        if len(unclear := self.heritable.query("not clear")["trait"]):
            yield f"It has no clear effect on the mean of {listed(unclear)}."

    def _by_group(self) -> Iterator[str]:
        if changes := _multiplies(_largest_first(self.groups.rename(columns={"group": "species"}))):
            yield f"By trophic group, it {changes}."
        area = self.metrics.set_index("measure").reindex(["living_area"]).iloc[0]
        if abs(area["difference"]) > 0 and area["mean_control"]:
            share = cell_text(area["mean_treated"] / area["mean_control"])
            yield f"The habitat ends at {share} times its size in the controls."

    def _by_region(self) -> Iterator[str]:
        regions = self.regions.rename(columns={"group": "species"}).groupby("region", sort=False)
        for region, own in list(regions)[:MOST_REGIONS]:
            changes = _multiplies(_largest_first(own)) or "has no clear effect"
            yield f"By the end, in the region {region}, it {changes}."

    def _on_measures(self) -> Iterator[str]:
        changes = [
            f"{IN_WORDS[row.measure]} from {cell_text(row.mean_control)} to "
            f"{cell_text(row.mean_treated)}"
            for row in self.metrics.query("clear").itertuples()
            if row.measure in IN_WORDS
        ]
        if changes:
            yield f"By the end, it changes {listed(changes, len(IN_WORDS))}."

    def _open(self) -> Iterator[str]:
        for row in self._arrivals.itertuples():
            mean = cell_text(row.mean_treated)
            yield f"The controls have no {row.species}; the treated runs have {mean} on average."
        rest = self._unsettled
        is_small = (rest["lower"] >= 1 - SMALL) & (rest["upper"] <= 1 + SMALL)
        if len(small := rest["species"][is_small]):
            yield f"Any change in {listed(small)} is under {SMALL:.0%}."
        if len(unclear := rest["species"][~is_small]):
            yield (
                f"{counted(self.replicates, 'replicate')} cannot tell the effect on "
                f"{listed(unclear)}; give more with --replicates."
            )

    def _losses(self) -> Iterator[str]:
        losses = [
            f"{row.species} in {round(row.dies_out_treated * self.replicates):,} treated and "
            f"{counted(round(row.dies_out_control * self.replicates), 'control run')}"
            for row in self._lost.itertuples()
        ]
        if losses:
            yield (
                f"Of {counted(self.replicates, 'replicate')}, these died out, at least for a time: "
                f"{listed(losses, separator='; ')}."
            )

    def _how_the_glv_did(self) -> Iterator[str]:
        if (clear := self._clear.dropna(subset="predicted")).empty:
            return
        inside = clear["predicted"].between(clear["lower"], clear["upper"])
        direction = predicted_direction(clear)
        sentences = [
            f"Lotka–Volterra equations (a GLV) on the best web, {self._prediction.web}, were "
            "fitted before the intervention. They predict the right direction for "
            f"{(direction > 0).sum()} of {counted(len(clear), 'clear effect')}, and lie within "
            f"the interval for {inside.sum() or 'none'}."
        ]
        if len(missed := clear["species"][direction == 0]):
            sentences.append(f"They predict no effect on {listed(missed)}.")
        if len(wrong := clear["species"][direction < 0]):
            sentences.append(f"They have {listed(wrong)} the wrong way.")
        yield " ".join(sentences)

    def _background(self) -> Iterator[Remark]:
        if self.scenario.draws_webs:
            yield Note(
                "webs-differ", "Each pair of runs drew a web, so effects are by trophic group."
            )
        elif (generator := self.scenario.random_web) is not None:
            yield Note(
                "one-web", f"All runs have the web that random_web.seed = {generator.seed} draws."
            )
        if self.kept:
            yield Note(
                "interventions-kept",
                f"All runs keep the scenario's own interventions: {_described(self.kept)}.",
            )
        if self.dropped:
            yield Caveat(
                "interventions-dropped",
                f"The scenario's own interventions were dropped: {_described(self.dropped)}. "
                "To keep them in both runs of each pair, give --keep-interventions.",
            )

    def _on_intervals(self) -> Iterator[Remark]:
        if len(suggestive := self._unsettled.query("lower > 1 or upper < 1")["species"]):
            yield Note(
                "may-be-chance",
                f"For {listed(suggestive)} the interval leaves out 1, but among "
                f"{len(self.effects):,} {self._unit.removesuffix('s')}s that may be chance.",
            )
        if len(lost := self._lost["species"]) and self.replicates < REPLICATES:
            yield Caveat(
                "rare-booms",
                f"The interval for {listed(lost)} can be too narrow with under {REPLICATES} "
                "replicates, since a species that comes and goes may have rare booms.",
            )


@findings_of.register
def experiment_findings(experiment: Experiment) -> Findings:
    """The effects in words, the two futures and the table."""
    scenario, start, effects = experiment.scenario, experiment.start, experiment.effects
    printed = {name: name for name in PRINTED}
    window = f"steps {experiment.window[0] + 1:,} to {experiment.window[1]:,}"
    words = {"first": start + 1, "window": window, "one": "species", "many": "species"}
    provenance = scenario.provenance()
    if scenario.draws_webs:
        printed["species"], words["one"], words["many"] = "group", "group", "groups"
        provenance |= dict.fromkeys(["species", "plants", "web", "mutualists"])
    captions = {name: text.format(**words) for name, text in CAPTIONS.items()}
    names = ("groups", "effects", "heritable", "regions", "metrics", "runs")
    tables = {name: table for name in names if len(table := getattr(experiment, name))}
    if effects["predicted"].notna().any():
        printed["predicted"] = "GLV predicted"
        captions["effects"] += PREDICTED
    printed |= {name: name for name in ("dies_out_treated", "dies_out_control")}
    return Findings(
        title=f"Experiment on {scenario.name}",
        conclusion=experiment.summary,
        remarks=experiment.remarks,
        facts={"replicates": experiment.replicates, "at": start, "steps": scenario.steps},
        tables=tables,
        brief={"effects": printed, "metrics": {}, "runs": {}},
        shown={"runs": lambda runs: runs[:0]},
        figures=experiment._figures(),
        captions=captions,
        provenance={
            **provenance,
            "kept_interventions": [each.table() for each in experiment.kept] or None,
            "replicates": experiment.replicates,
        },
    )


def _largest_first(effects: pd.DataFrame) -> pd.DataFrame:
    """The effects that are clear and have a ratio."""
    clear = effects[effects["clear"]].dropna(subset="ratio")
    return clear.sort_values("ratio", key=lambda ratio: np.minimum(ratio, 1 / ratio))


def _multiplies(effects: pd.DataFrame, first_label: str = "") -> str:
    changes = [
        f"of {row.species} by {_with_interval(row, '' if place else first_label)}"
        for place, row in enumerate(effects.itertuples())
    ]
    return f"multiplies the mean abundance {listed(changes)}" if changes else ""


def predicted_direction(effects: pd.DataFrame) -> pd.Series:
    """For each clear effect: 1 if it was predicted the right way, -1 the wrong way, 0 as none."""
    change = effects["predicted"] - 1
    inside = effects["predicted"].between(effects["lower"], effects["upper"])
    return (np.sign(change) * np.sign(effects["ratio"] - 1)).where(
        inside | (change.abs() >= NO_EFFECT), 0
    )


def _described(interventions: Iterable[Intervention]) -> str:
    return listed(
        (phrase for each in interventions for phrase in _phrases(each)), separator=" and "
    )


def _phrases(intervention: Intervention) -> Iterator[str]:
    at, until = intervention.at, intervention.until
    span = f"from step {at:,}" + (f" to {until:,}" if until else "")
    where = f"in the region {intervention.region} " if intervention.region else ""
    span, moment = where + span, where + (span if until else f"at step {at:,}")
    if (share := intervention.destroy) is not None:
        yield f"destroying {100 * share:g}% of the habitat ({intervention.pattern}) {moment}"
    if (share := intervention.restore) is not None:
        yield f"restoring {100 * share:g}% of the lost habitat ({intervention.pattern}) {moment}"
    if intervention.remove:
        yield f"removing {listed(intervention.remove)} {moment}"
    if harvest := intervention.harvest:
        shares = (f"{100 * chance:g}% of {name}" for name, chance in harvest.items())
        yield f"harvesting {listed(shares)} in each step {span}"
    if add := intervention.add:
        counts = (f"{count:,} of {name}" for name, count in add.items())
        yield f"adding {listed(counts)} {f'in each step {span}' if until else moment}"
    if values := intervention.set:
        yield f"setting {listed(f'{name} to {value:g}' for name, value in values.items())} {span}"


def _with_interval(row: Any, label: str) -> str:
    """A ratio and its interval to two figures, or as many more as tell its ends and 1 apart."""
    if row.upper == 0:
        return "0"
    for digits in range(2, MOST_DIGITS + 1):
        ratio, lower, upper = (
            np.format_float_positional(value, digits, fractional=False, trim="-")
            for value in (row.ratio, row.lower, row.upper)
        )
        if len({lower, upper, "1"}) == 3:
            break
    return f"{ratio} ({label}{lower} to {upper})"
