"""What each design can be expected to find, the advice that follows, and how it is shown."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri

from inference.showing.findings import Findings
from inference.showing.remarks import Remark
from inference.showing.result import Result, findings_of
from inference.stream import Array
from inference.words import plural
from scenarios.planning.surveys import FACTORS, Community, Design, Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DECIMALS = 2  # More would only show Monte Carlo error.
NOTICEABLE = 0.03  # a gain in recall that is worth mentioning
NOTHING = 0.05  # a recall below which no design is worth naming
COVERAGE = 0.9  # of the range of recall
# How far the real recall strays, as a standard deviation, for what a pilot's worlds leave out:
# uncounted species, and feeding of other forms. It was set on benchmarks.planning.pilots.
MODEL_ERROR = 0.16
SETTLED = (
    "The pilot already settles the web: discover leaves no pair undetermined, so it needs no more "
    "counting. What follows is for a new survey of such a community. "
)
FINDS_NOTHING = (
    "No design here is likely to find any link. Try many more samples, a shorter interval or less "
    "counting error."
)
# What a rise and a fall in each factor are called.
CHANGES = {
    "samples": ("more samples", "fewer samples"),
    "interval": ("a longer interval", "a shorter interval"),
    "noise": ("more counting error", "less counting error"),
    "replicates": ("more replicates", "fewer replicates"),
}
CAPTIONS = {
    "designs": "Recall is the share of true links found; the real one should lie in the range "
    "given, nine times in ten. Precision is the share of links called that are true, and exact the "
    "chance of the true web and no more. Samples are evenly spaced, and none is lost.",
    "best_design": "The chance that the design advised finds each link, if it is there. "
    "Plausibility is the share of the simulated worlds that have it.",
    "links": "The chance of finding each link, by every design.",
    "recall": "The share of true links that discover can be expected to find, with its range.",
}
FIGURES = {
    "recall": "recall",
    "recall_lower": "from",
    "recall_upper": "to",
    "precision": "precision",
    "exact": "exact",
}
MOST_PANELS, MOST_LINES, MOST_TICKS = 12, 10, 8
DODGE = 1.15  # a factor of effort
RING: dict[str, Any] = {"marker": "o", "ms": 13, "mfc": "none", "mec": "black", "ls": "none"}


@dataclass(frozen=True, eq=False)
class Plan(Result):
    """What `plan` expects of each design. A column ending in ``_error`` is a Monte Carlo error.

    Attributes:
        name: The scenario, or the pilot.
        designs: A row for each: ``samples`` (in each replicate), ``interval``, ``noise`` and
            ``replicates``; ``total_samples`` and ``duration``; ``recall``, the share of true links
            found; ``precision``, the share of links called that are true (NaN if none ever is);
            and ``exact``, the chance of the true web and no more. The real recall should lie from
            ``recall_lower`` to ``recall_upper`` nine times in ten, given the doubt about the world.
        links: A row for each design and link: ``chance`` of finding it if it is there, and
            ``plausibility``, the share of the worlds that have it.
        target: The recall wanted.
        unit: What one unit of the interval is called.
        present_interval: The pilot's interval; None for a scenario.
        remarks: What the answer rests on, and why it may be wrong.
        provenance: What reproduces it.
        present_noise: The pilot's counting error; None for a scenario.
        settled: Whether the pilot already leaves no pair undetermined.
        files: Those of the pilot and of the prior knowledge.
    """

    name: str
    designs: pd.DataFrame
    links: pd.DataFrame
    target: float
    unit: str
    present_interval: float | None
    remarks: tuple[Remark, ...]
    provenance: Mapping[str, object]
    present_noise: float | None = None
    settled: bool = False
    files: tuple[Path, ...] = ()

    @property
    def recommended(self) -> dict[str, Any] | None:
        """The row of `designs` with the fewest samples in all that reaches the target, if any.

        It counts no worse than the pilot did, unless every design does. Of equals, it is the one
        that allows the most counting error, then one that keeps the pilot's interval, and then the
        one with the highest recall.
        """
        enough = self._advisable[self._advisable["recall"] >= self.target]
        changed = enough["interval"] != self.present_interval
        order = np.lexsort((-enough["recall"], changed, -enough["noise"], enough["total_samples"]))
        ranked = enough.iloc[order]
        return ranked.to_dict("records")[0] if len(ranked) else None

    @property
    def leading(self) -> dict[str, Any]:
        """The recommended row of `designs`, or else the one with the highest recall."""
        ranked = self._advisable.sort_values(["recall", "total_samples"], ascending=[False, True])
        return self.recommended or ranked.to_dict("records")[0]

    @property
    def advice(self) -> str:
        """The answer in words."""
        settled = SETTLED if self.settled else ""
        row = self.leading
        if row["recall"] < min(NOTHING, self.target):
            return settled + FINDS_NOTHING
        design = f"{row['samples']:,} samples"
        if row["replicates"] > 1:
            design += f" in each of {row['replicates']} replicates"
        design += f", {row['interval']:g} {plural(row['interval'], self.unit)} apart"
        if row["interval"] == self.present_interval:
            design += " as in the pilot"
        design += f", with a counting error of {row['noise']:g}"
        expected = f"recall {row['recall']:.2f}, "
        expected += f"likely {row['recall_lower']:.2f} to {row['recall_upper']:.2f}"
        if not np.isnan(row["precision"]):
            expected += f"; precision {row['precision']:.2f}"
        if self.recommended:
            answer = f"The smallest design here that reaches a recall of {self.target:g} is"
        else:
            answer = f"No design here reaches a recall of {self.target:g}: the best is"
        return (
            f"{settled}{answer} {design} ({expected}); {_what_helps(self._advisable, self.unit)}."
        )

    @property
    def _advisable(self) -> pd.DataFrame:
        noise = self.designs["noise"]
        return self.designs[noise <= max(self.present_noise or np.inf, noise.min())]

    def plot(self) -> "Figure":
        """Recall against the number of samples in all."""
        return _plot_recall(self)

    def __repr__(self) -> str:
        return f"<Plan for {self.name}: {self.advice}>"


def design_table(
    designs: Sequence[Design], tallies: Sequence[Tally], *, worlds_differ: bool
) -> pd.DataFrame:
    """`Plan.designs`."""
    table = pd.DataFrame(designs)
    table["total_samples"] = table["samples"] * table["replicates"]
    table["duration"] = [design.duration for design in designs]
    surveys = [[tally.surveys] for tally in tallies]
    shares: dict[str, tuple[ArrayLike, ArrayLike]] = {
        "recall": ([tally.recall for tally in tallies], surveys),
        "precision": ([tally.right for tally in tallies], [tally.called for tally in tallies]),
        "exact": ([tally.exact for tally in tallies], surveys),
    }
    for name, (parts, wholes) in shares.items():
        table[name], table[f"{name}_error"] = np.array(share(parts, wholes)).round(DECIMALS)
    bounds = recall_range(tallies, worlds_differ=worlds_differ)
    table["recall_lower"], table["recall_upper"] = bounds.round(DECIMALS)
    return table


def recall_range(tallies: Sequence[Tally], *, worlds_differ: bool) -> Array:
    """The bounds on each design's real recall, as ``(2, designs)``.

    Where each cluster is another world, the real one could be any of them. Their own recalls are
    given a beta distribution, whose variance is that of the clusters' means less what the luck of
    their surveys explains. The error of the mean, and `MODEL_ERROR`, widen that.
    """
    sizes = np.array([[tally.surveys] for tally in tallies])
    sums = np.array([tally.recall for tally in tallies])
    squares = np.array([tally.squared_recall for tally in tallies])
    mean, error = share(sums, sizes)
    tails = np.array([[1 - COVERAGE], [1 + COVERAGE]]) / 2
    if not worlds_differ:
        return (mean + ndtri(tails) * error).clip(0, 1)
    within = (squares - sums**2 / sizes).sum(axis=0) / max((sizes - 1).sum(), 1)
    between = np.var(sums / sizes, axis=0, ddof=1) - within * np.mean(1 / sizes)
    centre = mean.clip(1e-3, 1 - 1e-3)
    size = 1 / (between / (centre * (1 - centre))).clip(1e-3, 0.95) - 1
    half_width = np.abs(betaincinv(centre * size, (1 - centre) * size, tails) - mean)
    margin = ndtri(tails) * np.hypot(error, MODEL_ERROR)
    return (mean + np.sign(margin) * np.hypot(half_width, margin)).clip(0, 1)


def link_table(
    designs: Sequence[Design], tallies: Sequence[Tally], species: Sequence[str]
) -> pd.DataFrame:
    """`Plan.links`."""
    surveys, parts = sum(tally.surveys for tally in tallies), []
    links = np.argwhere(np.sum([tally.present for tally in tallies], axis=0))
    for eater, food in sorted(links, key=lambda link: (species[link[1]], species[link[0]])):
        present = [[tally.present[eater, food]] for tally in tallies]
        chance, error = share([tally.found[:, eater, food] for tally in tallies], present)
        names = {"resource": species[food], "consumer": species[eater]}
        found = {"plausibility": np.sum(present) / surveys, "chance": chance, "chance_error": error}
        parts.append(pd.DataFrame(designs).assign(**names, **found))
    figures = dict.fromkeys(("plausibility", "chance", "chance_error"), DECIMALS)
    return pd.concat(parts).round(figures).sort_index(kind="stable").reset_index(drop=True)


def share(parts: ArrayLike, wholes: ArrayLike) -> tuple[Array, Array]:
    """The ratio of two sums over clusters (the first axis), and its standard error.

    Clusters are independent and the surveys within one may not be, so the error is that of a
    ratio estimator. Even when all agree, it is no less than one more case could add.
    """
    parts, wholes = np.broadcast_arrays(np.asarray(parts, float), np.asarray(wholes, float))
    clusters, total = len(parts), wholes.sum(axis=0)
    with np.errstate(invalid="ignore"):
        ratio = parts.sum(axis=0) / total
        scatter = np.square(parts - ratio * wholes).sum(axis=0) * clusters / (clusters - 1)
        return ratio, np.maximum(np.sqrt(scatter) / total, 1 / (total + 1))


def _what_helps(designs: pd.DataFrame, unit: str) -> str:
    """The factor whose values make the most difference, averaged over all the others."""
    means = {name: designs.groupby(name)["recall"].mean() for name in FACTORS}
    if len(designs) == 1:
        return "give several values of an option to see which change helps most"
    if means["noise"].idxmax() != means["noise"].index.min():
        del means["noise"]  # Worse counting can only seem to help.
    name = max(means, key=lambda name: np.ptp(means[name]))
    worst, best, gain = means[name].idxmin(), means[name].idxmax(), np.ptp(means[name])
    if gain < NOTICEABLE:
        return "no change within the grid makes much difference"
    unit = f" {plural(worst, unit)}" if name == "interval" else ""
    return (
        f"what helps most is {CHANGES[name][int(best < worst)]} ({best:,g} rather than "
        f"{worst:,g}{unit} adds {gain:.2f} to recall, on average)"
    )


@findings_of.register
def plan_findings(plan: Plan) -> Findings:
    """The advice, every design, and what the one advised finds of each link."""
    factors, leading = list(FACTORS), plan.leading
    advised = (plan.links[factors] == [leading[name] for name in factors]).all(axis=1)
    links = plan.links[advised].drop(columns=factors)
    links = links.sort_values("plausibility", ascending=False, kind="stable")
    if leading["recall"] < min(NOTHING, plan.target):  # No design is advised.
        links = links[:0]
    key = "Noise is the counting error (0.2 is about 20%)."
    if plan.unit != Community.unit:
        key += f" Times are in {plan.unit}s."
    return Findings(
        title=f"How much counting will it take? A plan from {plan.name}",
        conclusion=[plan.advice],
        remarks=plan.remarks,
        tables={"designs": plan.designs, "best_design": links, "links": plan.links},
        figures={"recall": plan.plot},
        captions=CAPTIONS | {name: f"{CAPTIONS[name]} {key}" for name in ("designs", "links")},
        brief={"designs": {name: name for name in FACTORS} | FIGURES, "links": {}},
        details={"target": plan.target, "recommended": plan.recommended},
        doubtful=not plan.recommended,
        provenance=plan.provenance,
    )


def _plot_recall(plan: Plan) -> "Figure":
    """A panel for each counting error and number of replicates, and a line for each interval."""
    from matplotlib import colormaps
    from matplotlib.lines import Line2D
    from matplotlib.ticker import NullLocator

    from inference.plots.style import GREY, PALETTE, panels

    designs, recommended = plan.designs, plan.recommended
    groups = list(designs.groupby(["replicates", "noise"]))
    shown = _at_most(MOST_PANELS, groups)
    intervals = sorted(designs["interval"].unique())
    many = colormaps["viridis"].resampled(len(intervals))(range(len(intervals)))
    colours = dict(zip(intervals, PALETTE if len(intervals) <= MOST_LINES else many, strict=False))
    efforts = sorted(designs["total_samples"].unique())
    # The intervals stand a little apart, so that no line or range hides another.
    places = np.linspace(-1, 1, len(intervals) + 2)[1:-1]
    shifts = dict(zip(intervals, DODGE**places, strict=True))
    columns = min(designs["noise"].nunique(), 3) if designs["noise"].nunique() > 1 else 3
    figure, axes = panels(len(shown), columns=columns, size=(5.8 if len(shown) == 1 else 4.4, 3.4))
    for panel, ((replicates, noise), part) in zip(axes, shown, strict=True):
        for interval, line in part.groupby("interval"):
            effort, colour = line["total_samples"] * shifts[interval], colours[interval]
            bounds = line["recall_lower"], line["recall_upper"]
            panel.plot(effort, line["recall"], color=colour, marker="o", markersize=4)
            panel.vlines(effort, *bounds, color=colour, alpha=0.35, linewidth=2.5)
        panel.axhline(plan.target, color=GREY, linestyle="--", linewidth=1)
        if recommended and (recommended["replicates"], recommended["noise"]) == (replicates, noise):
            place = recommended["total_samples"] * shifts[recommended["interval"]]
            panel.plot(place, recommended["recall"], **RING)
        title = f"counting error {noise:g}"
        if replicates > 1:
            title += f", {replicates} replicates"
        panel.set(title=title, xlabel="samples in all", ylabel="share of links found (recall)")
        panel.set(xscale="log", xlim=(efforts[0] / 1.2, efforts[-1] * 1.2), ylim=(-0.04, 1.06))
        ticks = _at_most(MOST_TICKS, efforts)
        panel.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        panel.xaxis.set_minor_locator(NullLocator())
    handles = []
    for each in _at_most(MOST_LINES, intervals):
        label = f"every {each:g} {plural(each, plan.unit)}"
        handles.append(Line2D([], [], color=colours[each], marker="o", label=label))
    handles.append(Line2D([], [], color=GREY, linestyle="--", label="target"))
    if recommended:
        handles.append(Line2D([], [], label="recommended", **RING))
    figure.legend(handles=handles, loc="outside right upper", frameon=False)
    return figure


def _at_most(count: int, items: list[Any]) -> list[Any]:
    return items[:: math.ceil(len(items) / count)]
