"""What an experiment returns, and its result in words."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ibm.interventions import Intervention
from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from inference.showing.tables import cell_text
from inference.words import counted
from scenarios.experiments.prediction import Prediction
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By default. Fewer often all miss the booms of a rare species; see benchmarks.laboratory.intervals.
REPLICATES = 10
SMALL = 0.1  # an interval within this share of no change shows that the effect is small
NO_EFFECT = 0.005  # a predicted ratio this near to 1 is shown as 1
MOST_NAMED = 6
MOST_DIGITS = 6

HEADINGS = {
    "species": "species",
    "ratio": "ratio",
    "lower": "lower",
    "upper": "upper",
    "clear": "clear",
    "predicted": "GLV predicted",
    "dies_out_treated": "dies_out_treated",
    "dies_out_control": "dies_out_control",
}
CAPTIONS = {
    "effects": "The ratio is the mean abundance in the treated runs over that in the controls, "
    "with that species' own 95% interval. “Clear” allows for the number of species: an "
    "intervention that does nothing shows a clear effect in at most one experiment in 20. "
    "“Dies out” is the share of runs in which the species is absent at some step.",
    "futures": "A line is the mean over replicates, and its band runs from their 10th to their "
    "90th percentile. A species with a clear effect is named in bold, with its ratio.",
}


@dataclass(frozen=True, eq=False)
class Experiment:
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
        tested: The interventions that only the treated runs had.
        kept: The scenario's own, if both runs of each pair had them.
        dropped: The scenario's own, if neither had them.
    """

    scenario: Scenario
    replicates: int
    effects: pd.DataFrame
    futures: pd.DataFrame
    tested: tuple[Intervention, ...]
    kept: tuple[Intervention, ...]
    dropped: tuple[Intervention, ...]
    _prediction: Prediction = field(repr=False)

    @property
    def start(self) -> int:
        """The step at which the treated runs part from the controls."""
        return min(each.at for each in self.tested)

    @property
    def summary(self) -> tuple[str, ...]:
        """The effects, what is left open, who dies out and how the GLV did, in sentences."""
        return (
            self._main_effects(),
            *self._background(),
            *self._open(),
            *self._losses(),
            " ".join(self._how_the_glv_did()),
        )

    def plot(self) -> "Figure":
        """Both futures of each species, with their bands."""
        from scenarios.experiments.plot import plot_futures

        # The first swings of a run would dwarf all that follows.
        shown = self.futures[self.futures["time"] >= self.start / 2]
        return plot_futures(shown, self.effects, [each.at for each in self.tested], self.replicates)

    def __str__(self) -> str:
        table = self.effects.to_string(index=False, float_format=cell_text, na_rep="–")
        return "\n".join([*self.summary, table])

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
        clear = self._others.query("clear").dropna(subset="ratio")
        return clear.sort_values("ratio", key=lambda ratio: np.minimum(ratio, 1 / ratio))

    def _main_effects(self) -> str:
        done = _described(self.tested)
        done = done[0].upper() + done[1:]
        changes = [
            f"of {row.species} by {_with_interval(row, '' if place else '95% interval ')}"
            for place, row in enumerate(self._clear.itertuples())
        ]
        if changes:
            return f"{done} multiplies the mean abundance {_listed(changes)}."
        if self._arrivals:
            return f"{done} brings in {_listed(row.species for row in self._arrivals)}."
        if self._unsettled.empty:
            other = "other " if len(self._others) < len(self.effects) else ""
            return f"{done} changes no {other}species' mean abundance."
        others = " on the other species" if len(self._others) < len(self.effects) else ""
        replicates = counted(self.replicates, "replicate")
        return f"{done} has no effect{others} that is clear from {replicates}."

    @property
    def _arrivals(self) -> list[Any]:
        return list(self.effects.query("clear and mean_control == 0").itertuples())

    @property
    def _unsettled(self) -> pd.DataFrame:
        """The effects that are neither clear nor exactly none."""
        return self._others.query("not clear and mean_treated != mean_control")

    def _background(self) -> Iterator[str]:
        if self.kept:
            yield f"All runs keep the scenario's own interventions: {_described(self.kept)}."
        if self.dropped:
            yield (
                f"The scenario's own interventions were dropped: {_described(self.dropped)}. "
                "To keep them in both runs of each pair, give --keep-interventions."
            )

    def _open(self) -> Iterator[str]:
        for row in self._arrivals:
            mean = cell_text(row.mean_treated)
            yield f"The controls have no {row.species}; the treated runs have {mean} on average."
        rest = self._unsettled
        is_small = (rest["lower"] >= 1 - SMALL) & (rest["upper"] <= 1 + SMALL)
        if len(small := rest["species"][is_small]):
            yield f"Any change in {_listed(small)} is under {SMALL:.0%}."
        if len(unclear := rest["species"][~is_small]):
            replicates = "replicate is" if self.replicates == 1 else "replicates are"
            yield (
                f"{self.replicates:,} {replicates} too few to tell the effect on "
                f"{_listed(unclear)}; give more with --replicates."
            )
        if len(suggestive := rest.query("lower > 1 or upper < 1")["species"]):
            yield (
                f"For {_listed(suggestive)} the interval leaves out 1, but among "
                f"{len(self.effects):,} species that may be chance."
            )

    def _losses(self) -> Iterator[str]:
        lost = self._others.query("mean_control > 0 and dies_out_treated + dies_out_control > 0")
        changed_first = -abs(lost["dies_out_treated"] - lost["dies_out_control"])
        losses = [
            f"{row.species} in {round(row.dies_out_treated * self.replicates):,} treated and "
            f"{counted(round(row.dies_out_control * self.replicates), 'control run')}"
            for row in lost.iloc[changed_first.argsort(kind="stable")].itertuples()
        ]
        if losses:
            yield (
                f"Of {counted(self.replicates, 'replicate')}, these died out, at least for a time: "
                f"{'; '.join(_first_few(losses))}."
            )
        if losses and self.replicates < REPLICATES:
            yield (
                "A species that comes and goes may have rare booms, so its interval can be too "
                f"narrow with under {REPLICATES} replicates."
            )

    def _how_the_glv_did(self) -> Iterator[str]:
        prediction, clear = self._prediction, self._clear.dropna(subset="predicted")
        if prediction.problem:
            yield f"A GLV predicts nothing here: {prediction.problem}."
            return
        glv = f"The GLV of the best web ({prediction.web}), fitted before the intervention,"
        inside = clear["predicted"].between(clear["lower"], clear["upper"])
        direction = predicted_direction(clear)
        if clear.empty:
            yield f"{glv} has no clear effect to be judged on."
        else:
            yield (
                f"{glv} has the right direction for {(direction > 0).sum()} of "
                f"{counted(len(clear), 'clear effect')}, and lies within the interval for "
                f"{inside.sum() or 'none'} of them."
            )
        if len(missed := clear["species"][direction == 0]):
            yield f"It predicts no effect on {_listed(missed)}."
        if len(wrong := clear["species"][direction < 0]):
            yield f"It has {_listed(wrong)} the wrong way."
        if prediction.capped:
            yield "It grows without limit, and was held to what the world can hold."


def predicted_direction(effects: pd.DataFrame) -> pd.Series:
    """For each clear effect: 1 if it was predicted the right way, -1 the wrong way, 0 as none."""
    change = effects["predicted"] - 1
    inside = effects["predicted"].between(effects["lower"], effects["upper"])
    return (np.sign(change) * np.sign(effects["ratio"] - 1)).where(
        inside | (change.abs() >= NO_EFFECT), 0
    )


def _described(interventions: Iterable[Intervention]) -> str:
    return _listed(phrase for each in interventions for phrase in _phrases(each))


def _phrases(intervention: Intervention) -> Iterator[str]:
    at, until = intervention.at, intervention.until
    span = f"from step {at:,}" + (f" to {until:,}" if until else "")
    moment = span if until else f"at step {at:,}"
    if intervention.remove:
        yield f"removing {_listed(intervention.remove)} {moment}"
    if harvest := intervention.harvest:
        shares = (f"{100 * chance:g}% of {name}" for name, chance in harvest.items())
        yield f"harvesting {_listed(shares)} in each step {span}"
    if add := intervention.add:
        counts = (f"{count:,} of {name}" for name, count in add.items())
        yield f"adding {_listed(counts)} {'in each step ' * bool(until)}{moment}"
    if values := intervention.set:
        yield f"setting {_listed(f'{name} to {value:g}' for name, value in values.items())} {span}"


def _with_interval(row: Any, label: str) -> str:
    """A ratio and its interval to two figures, or as many more as tell its ends and 1 apart."""
    for digits in range(2, MOST_DIGITS + 1):
        ratio, lower, upper = (
            np.format_float_positional(value, digits, fractional=False, trim="-")
            for value in (row.ratio, row.lower, row.upper)
        )
        if len({lower, upper, "1"}) == 3:
            break
    return f"{ratio} ({label}{lower} to {upper})"


def _first_few(words: Iterable[str]) -> list[str]:
    few = list(words)
    if len(few) > MOST_NAMED:
        few[MOST_NAMED - 1 :] = [f"{len(few) - MOST_NAMED + 1:,} more"]
    return few


def _listed(words: Iterable[str]) -> str:
    *others, last = _first_few(words)
    return f"{', '.join(others)} and {last}" if others else last


def experiment_findings(experiment: Experiment) -> Findings:
    """The effects in words, the two futures and the table."""
    scenario, start = experiment.scenario, experiment.start
    return Findings(
        title=f"Experiment on {scenario.name}",
        conclusion=experiment.summary,
        facts={"replicates": experiment.replicates, "at": start, "steps": scenario.steps},
        tables={"effects": experiment.effects},
        brief={"effects": HEADINGS},
        figures={"futures": experiment.plot},
        captions=CAPTIONS,
        remarks=uncoded(
            notes=[
                f"The means are over steps {start + 1:,} to {scenario.steps:,}.",
                "The GLV (generalised Lotka–Volterra model) is fitted to the first replicate. Its "
                "predictions are often wrong, and are shown only because the truth is known here.",
            ]
        ),
        provenance={
            **scenario.provenance(),
            "kept_interventions": [each.table() for each in experiment.kept] or None,
            "replicates": experiment.replicates,
        },
    )
