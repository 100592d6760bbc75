"""What a sweep has to show: abundances by species or by trophic group, and measures."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from ibm.web import GROUPS, FoodWeb
from inference.columns import MEAN, REPLICATE
from inference.measures import HEADLINE
from inference.showing.findings import Findings
from inference.words import counted, listed
from scenarios.ensembles.design import WEB_SEED
from scenarios.ensembles.saved_runs import (
    MOST_SPECIES,
    Record,
    group_totals,
    metrics_row,
    trait_means,
    trait_paths,
)
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWN = ("richness", "evenness", "cv_population", "links", "is_mean", "moran_i")
JOINED = " A line joins the means over replicates and over any other varied setting."
CAPTIONS = {
    "summary": "Each species' mean abundance in a run: its mean and standard deviation over "
    "replicates, and the share of runs in which the species was ever absent.",
    "groups": "Each trophic group's mean abundance in a run: its mean and standard deviation over "
    "replicates, and the share of its species that were ever absent.",
    "heritable": "Each heritable trait's mean in a run, over the same steps as the abundances: its "
    "mean and standard deviation over replicates. In the figure, a dot is one run, and a line over "
    "time is the mean of the runs at one value of the first varied setting.",
    "design": "Each row of the design in its order, with the mean abundances over replicates.",
    "metrics": "The chief measures of the community, as means over replicates, from the end "
    "of each run, as in “foodweb metrics”. metrics.csv has all the measures.",
    "runs": "Every run, with the seed that replays it and its file. runs.csv adds its measures.",
}


class Summary:
    """The tables of a sweep's runs.

    Args:
        table: As in `Sweep`, and so is ``varied``.
        records: Each run's measures.
        web: That of all the runs. Where they differ, a name means nothing, so only groups count.

    Attributes:
        runs: ``table``, with the mean abundances and the measures.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        varied: Iterable[str],
        records: Iterable[Record],
        web: FoodWeb | None,
    ) -> None:
        self._table, self._varied, self._web = table, list(varied), web
        rows: dict[str, list[dict[str, float]]] = {"species": [], "group": []}
        absent: dict[str, list[dict[str, float]]] = {"species": [], "group": []}
        metrics, self._from_streams = [], 0
        self._heritable: list[Record] = []
        for record in records:
            means, lost = record["means"], record["absent"]
            sizes = group_totals(dict.fromkeys(means, 1), record)
            rows["species"].append(means if web else {})
            absent["species"].append(lost if web else {})
            rows["group"].append(group_totals(means, record))
            absent["group"].append({n: k / sizes[n] for n, k in group_totals(lost, record).items()})
            metrics.append(metrics_row(record, by_group=web is None))
            self._heritable.append({"heritable": record.get("heritable", {})})
            self._from_streams += "species" not in record
        groups = [group for group in GROUPS if any(group in row for row in rows["group"])]
        names = {"species": list(web.species if web else ()), "group": groups}
        self._means, self._absent = (
            {by: pd.DataFrame(each[by], table.index, names[by], dtype=float) for by in names}
            for each in (rows, absent)
        )
        self._means["group"] = self._means["group"].fillna(0)
        # The measure ``occupancy`` has the name of a parameter.
        renamed = {name: f"{name}_measured" for name in self._varied}
        self._metrics = pd.DataFrame(metrics, table.index, dtype=float).rename(columns=renamed)
        self._traits = trait_means(self._heritable, "mean")
        averaged = [self._means["species" if web else "group"], self._traits]
        self._by_run = pd.concat(averaged, axis=1).add_suffix(MEAN)
        self.runs = pd.concat([table, self._by_run, self._metrics], axis=1)

    def findings(self, settings: Mapping[str, Any], replicates: int, outline: Scenario) -> Findings:
        """The tables and figures, for the settings of the manifest."""
        varied, design = self._varied, settings.get("design")
        tables = {"summary": self._by_point("species" if self._web else "group")}
        captions = CAPTIONS | ({} if self._web else {"summary": CAPTIONS["groups"]})
        brief: dict[str, dict[str, str]] = {"runs": {}}
        if self._web and self._is_large:
            tables, brief = {"groups": self._by_point("group"), **tables}, brief | {"summary": {}}
        if len(self._traits.columns):
            tables["heritable"] = self._traits_by_point()
        tables |= {"metrics": self._means_of(list(self._metrics)), "runs": self.runs}
        chief = [*varied, *(name for name in HEADLINE if name in self._metrics)]
        shown = {"metrics": chief, "runs": [*self._table, *self._by_run]}
        brief["metrics"] = {name: name for name in chief if name in (*varied, *DRAWN)}
        each = "combination" if len(varied) > 1 else "value"
        where = f" at each {each} of {listed(varied, len(varied))}" if varied else ""
        if design:
            rows = pd.DataFrame(design)
            where = f" for each of the design's {counted(len(rows), 'row')}"
            by_point = self._means_of([*self._by_run, *self._metrics])
            tables = {"design": rows.merge(by_point, "left", on=varied), **tables}
            shown["design"] = [*varied, *self._by_run]
            brief = {name: {} for name in tables} | {"design": {n: n for n in shown["design"]}}
        figures = {"abundances": partial(self._plot_abundances, joined=not design)}
        if len(self._traits.columns):
            figures["heritable"] = partial(self._plot_heritable, joined=not design)
        if len(self._table) and (self._is_large or "destroy" in varied):
            figures["measures"] = partial(self._plot_metrics, joined=not design)
        else:
            brief["metrics"] = {}
        lines = "" if design else JOINED
        captions["abundances"] = f"A dot is one run's mean abundance.{lines}"
        captions["measures"] = f"A dot is a measure of one run's community, at its end.{lines}"
        return Findings(
            title=f"Sweep of {outline.name}",
            conclusion=[
                f"{counted(len(self._table), 'run')}: {counted(replicates, 'replicate')}{where}.",
                *self._asides(settings),
                _steps_averaged(outline, "steps" in varied),
            ],
            tables=tables,
            brief=brief,
            shown={name: partial(pd.DataFrame.filter, items=own) for name, own in shown.items()},
            figures=figures,
            captions=captions,
            provenance={
                "scenario": outline.name,
                "replicates": replicates,
                "discard": outline.discard,
                **settings,
            },
        )

    @property
    def _is_large(self) -> bool:
        return self._web is None or len(self._web.species) > MOST_SPECIES

    def _by_point(self, by: str) -> pd.DataFrame:
        """A row for each point of the grid, and each species or group."""
        means, absent = self._means[by], self._absent[by]
        each = self._table.loc[self._table.index.repeat(means.shape[1]), self._varied]
        each[by] = list(means) * len(means)
        each = each.assign(mean=means.to_numpy().ravel(), absent=absent.to_numpy().ravel())
        share = {"absent_share" if by == "species" else "absent_species_share": ("absent", "mean")}
        return each.groupby([*self._varied, by], sort=False, as_index=False).agg(
            mean=("mean", "mean"), sd=("mean", "std"), **share
        )

    def _traits_by_point(self) -> pd.DataFrame:
        each = self._table[self._varied].join(self._traits).melt(self._varied, var_name="trait")
        by_point = each.groupby([*self._varied, "trait"], as_index=False)
        return by_point.agg(mean=("value", "mean"), sd=("value", "std"))

    def _means_of(self, columns: list[str]) -> pd.DataFrame:
        if not self._varied:
            return self.runs[columns].mean().to_frame().T
        return self.runs.groupby(self._varied)[columns].mean().reset_index()

    def _asides(self, settings: Mapping[str, Any]) -> Iterator[str]:
        if lost := int(self._absent["group"].any(axis=1).sum()):
            yield f"In {lost:,} of them a species was absent at some step."
        if "web_seed" in self._table:
            yield "Each replicate drew a web of its own, so abundances are by trophic group."
        elif settings.get(WEB_SEED) is not None:
            yield f"All replicates have the web that {WEB_SEED} = {settings[WEB_SEED]} draws."
        for each in settings.get("interventions", ()) if "destroy" in self._varied else ():
            if "destroy" in each:
                yield f"Habitat is destroyed at step {each['at']:,}."
        if self._from_streams:
            yield (
                f"{counted(self._from_streams, 'run')} had to be measured from the saved stream, "
                "without the measures of space. For those, delete the stream and sweep again."
            )

    def _settings(self) -> pd.DataFrame:
        """What to plot against: the share destroyed first, and its pattern second."""
        names = sorted(self._varied, key=lambda name: {"destroy": 0, "pattern": 1}.get(name, 2))
        return self._table[names or [REPLICATE]]

    def _plot_abundances(self, *, joined: bool) -> "Figure":
        from inference.plots.style import GROUP_COLOURS, species_colours
        from scenarios.ensembles.plots import plot_abundances

        means = self._means["group" if self._is_large else "species"]
        palette = GROUP_COLOURS if self._is_large else species_colours(list(means))
        colours = {name: palette[name] for name in means}
        return plot_abundances(self._settings(), means, colours, joined=joined)

    def _plot_heritable(self, *, joined: bool) -> "Figure":
        from scenarios.ensembles.plots import plot_heritable

        paths = {name: trait_paths(self._heritable, name) for name in self._traits}
        return plot_heritable(self._settings().iloc[:, 0], self._traits, paths, joined=joined)

    def _plot_metrics(self, *, joined: bool) -> "Figure":
        from scenarios.ensembles.plots import plot_metrics

        return plot_metrics(self._settings(), self._metrics.filter(DRAWN), joined=joined)


def _steps_averaged(scenario: Scenario, lengths_vary: bool) -> str:
    if not scenario.discard:
        return "The means are over whole runs."
    shorter = ""
    if lengths_vary and scenario.steps:
        shorter = f", or the same share of a run of under {scenario.steps:,}"
    return f"The means leave out the first {scenario.discard:,.0f} steps of each run{shorter}."
