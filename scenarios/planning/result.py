"""What each design can be expected to find, and the advice that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inference.stream import Array
from scenarios.planning.designs import FACTORS
from scenarios.planning.trials import Tally
from scenarios.worlds.surveys import Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DECIMALS = 2  # More would only show Monte Carlo error.
NOTICEABLE = 0.03  # a gain in recall that is worth mentioning
# What a rise and a fall in each factor are called.
CHANGES = {
    "samples": ("more samples", "fewer samples"),
    "interval": ("a longer interval", "a shorter interval"),
    "noise": ("more counting error", "less counting error"),
    "replicates": ("more replicates", "fewer replicates"),
}


@dataclass(frozen=True, eq=False)
class Plan:
    """What `plan` expects of each design. A column ending in ``_error`` is a Monte Carlo error.

    Attributes:
        name: The scenario, or the pilot.
        designs: A row for each: ``samples`` (in each replicate), ``interval``, ``noise`` and
            ``replicates``; ``total_samples`` and ``duration``; ``recall``, the share of true links
            found; ``precision``, the share of links called that are true (NaN if none ever is);
            and ``exact``, the chance of the true web and no more.
        links: A row for each design and link: ``chance`` of finding it if it is there, and
            ``plausibility``, the share of the worlds that have it.
        target: The recall wanted.
        unit: What one unit of the interval is called.
        present_interval: The pilot's interval; None for a scenario.
        caveats: What the answer rests on.
        warnings: Why it may be wrong.
        provenance: What reproduces it.
    """

    name: str
    designs: pd.DataFrame
    links: pd.DataFrame
    target: float
    unit: str
    present_interval: float | None
    caveats: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, object]

    @property
    def recommended(self) -> dict[str, Any] | None:
        """The row of `designs` with the fewest samples in all that reaches the target, if any.

        Of equals, it is the one that allows the most counting error, then one that keeps the
        pilot's interval, and then the one with the highest recall.
        """
        enough = self.designs[self.designs["recall"] >= self.target]
        changed = enough["interval"] != self.present_interval
        order = np.lexsort((-enough["recall"], changed, -enough["noise"], enough["total_samples"]))
        ranked = enough.iloc[order]
        return ranked.to_dict("records")[0] if len(ranked) else None

    @property
    def leading(self) -> dict[str, Any]:
        """The recommended row of `designs`, or else the one with the highest recall."""
        ranked = self.designs.sort_values(["recall", "total_samples"], ascending=[False, True])
        return self.recommended or ranked.to_dict("records")[0]

    @property
    def advice(self) -> str:
        """The answer in one sentence."""
        row = self.leading
        where = f"in each of {row['replicates']} replicates" if row["replicates"] > 1 else ""
        unit = self.unit + "s" * (row["interval"] != 1)
        design = (
            f"{row['samples']:,} samples {where}".strip()
            + f", {row['interval']:g} {unit} apart"
            + " as in the pilot" * (row["interval"] == self.present_interval)
            + f", with a counting error of {row['noise']:g}"
        )
        expected = f"recall {row['recall']:.2f} ± {row['recall_error']:.2f}"
        if not np.isnan(row["precision"]):
            expected += f", precision {row['precision']:.2f}"
        if self.recommended:
            answer = f"The smallest design here that reaches a recall of {self.target:g} is"
        else:
            answer = f"No design here reaches a recall of {self.target:g}: the best is"
        return f"{answer} {design} ({expected}); {_what_helps(self.designs)}."

    def plot(self) -> "Figure":
        """Recall against the number of samples in all."""
        from scenarios.planning.plot import plot_recall

        return plot_recall(self.designs, self.target, self.recommended, self.unit)

    def __str__(self) -> str:
        table = self.designs[[*FACTORS, "recall", "recall_error", "precision", "exact"]]
        warnings = (f"Warning: {sentence}" for sentence in self.warnings)
        return "\n".join([table.to_string(index=False), *warnings, *self.caveats, self.advice])

    def __repr__(self) -> str:
        return f"<Plan for {self.name}: {self.advice}>"


def design_table(designs: Sequence[Survey], tallies: Sequence[Tally]) -> pd.DataFrame:
    """`Plan.designs`."""
    table = _factors(designs)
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
    return table


def link_table(designs: Sequence[Survey], tallies: Sequence[Tally]) -> pd.DataFrame:
    """`Plan.links`."""
    surveys, none, parts = sum(tally.surveys for tally in tallies), np.zeros(len(designs)), []
    for link in sorted({link for tally in tallies for link in tally.present}):
        present = [[tally.present.get(link, 0)] for tally in tallies]
        chance, error = share([tally.found.get(link, none) for tally in tallies], present)
        names = {"resource": link[0], "consumer": link[1]}
        found = {"plausibility": np.sum(present) / surveys, "chance": chance, "chance_error": error}
        parts.append(_factors(designs).assign(**names, **found))
    figures = dict.fromkeys(("plausibility", "chance", "chance_error"), DECIMALS)
    return pd.concat(parts).round(figures).sort_index(kind="stable").reset_index(drop=True)


def share(parts: ArrayLike, wholes: ArrayLike) -> tuple[Array, Array]:
    """The ratio of two sums over batches (the first axis), and its standard error.

    Batches are independent and the surveys within one may not be, so the error is that of a
    ratio estimator over clusters. Even when all agree, it is no less than one more case could add.
    """
    parts, wholes = np.broadcast_arrays(np.asarray(parts, float), np.asarray(wholes, float))
    batches, total = len(parts), wholes.sum(axis=0)
    with np.errstate(invalid="ignore"):
        ratio = parts.sum(axis=0) / total
        scatter = np.square(parts - ratio * wholes).sum(axis=0) * batches / (batches - 1)
        return ratio, np.maximum(np.sqrt(scatter) / total, 1 / (total + 1))


def _factors(designs: Sequence[Survey]) -> pd.DataFrame:
    return pd.DataFrame({name: [getattr(each, name) for each in designs] for name in FACTORS})


def _what_helps(designs: pd.DataFrame) -> str:
    """The factor whose values make the most difference, averaged over all the others."""
    means = {name: designs.groupby(name)["recall"].mean() for name in FACTORS}
    if len(designs) == 1:
        return "give several values of an option to see which change helps most"
    name = max(means, key=lambda name: np.ptp(means[name]))
    worst, best, gain = means[name].idxmin(), means[name].idxmax(), np.ptp(means[name])
    if gain < NOTICEABLE:
        return "no change within the grid makes much difference"
    return (
        f"what helps most is {CHANGES[name][int(best < worst)]} ({best:g} rather than {worst:g} "
        f"adds {gain:.2f} to recall, on average)"
    )
