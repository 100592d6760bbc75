"""How estimates settle as samples are added (figures 5.21, 5.22 and 5.29)."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference import Stream
from inference.fitting import fit_as_given
from inference.plots.style import PALETTE, panels
from inference.showing.findings import Findings
from scenarios.studies.claims import Claim, study_findings
from scenarios.studies.protocol import StudyRuns

SHARES = (1 / 160, 1 / 80, 1 / 40, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)  # of the rows
SAMPLERS = {"length": Stream.head, "frequency": Stream.sample}
CLOSE = 0.05
KEYS = ["web", "immigration", "sampling", "candidate", "samples"]
BANDS = "Lines are means over replicates, and bands reach one standard deviation."
TERMS = "Species 0 is the plant, 1 the herbivore and 2 the predator. Jij is the effect of j on i."


def convergence(runs: StudyRuns) -> Findings:
    """Fit M0 and M1 to the first rows of each run (length) and to rows spread over it."""
    protocol = runs.protocol
    rows = protocol.steps - protocol.discard
    counts = sorted({protocol.samples, *(max(20, round(share * rows)) for share in SHARES)})
    two = _estimates(runs, "two-species", list(SAMPLERS), counts)
    three = _estimates(runs, "food-chain", ["length"], counts)
    both = pd.concat([two, three]).melt([*KEYS, "replicate"], var_name="term").dropna()
    means = both.groupby([*KEYS, "term"], sort=False)["value"].agg(mean="mean", sd="std")
    figures = {
        f"two_species_{level}_immigration": (_plot_two(part), f"{BANDS} M0 has no self terms.")
        for level, part in two.groupby("immigration", sort=False)
    }
    figures["food_chain"] = (_plot_three(three), f"High immigration. {BANDS} {TERMS}")
    return study_findings(
        "Convergence of the estimates",
        claims=[*_claims_of_two(two, protocol.samples), *_claims_of_three(three, two)],
        tables={"estimates": (means.reset_index(), f"Over the replicates with a fit. {TERMS}")},
        figures=figures,
    )


def _estimates(runs: StudyRuns, web: str, samplings: list[str], counts: list[int]) -> pd.DataFrame:
    candidates = runs.protocol.scenario(web).candidates
    rows = []
    for (level, number), stream in runs.numbered(web).items():
        for sampling, count, name in product(samplings, counts, ("M0", "M1")):
            result = fit_as_given(SAMPLERS[sampling](stream, count), candidates[name].topology)
            terms = {f"r{i}": value for i, value in enumerate(result.growth)}
            terms |= {f"J{i}{j}": value for (i, j), value in np.ndenumerate(result.interactions)}
            key = dict(zip(KEYS, (web, level, sampling, name, count), strict=True))
            known = terms if result.valid else dict.fromkeys(terms, np.nan)
            rows.append(key | {"replicate": number} | known)
    return pd.DataFrame(rows)


def _at(table: pd.DataFrame, **where: object) -> pd.DataFrame:
    """The terms of the matching fits, by immigration and replicate; by default on every row."""
    where = {"sampling": "length", "candidate": "M1", "samples": table["samples"].max(), **where}
    chosen = table[(table[list(where)] == pd.Series(where)).all(axis=1)]
    return chosen.drop(columns=["web", *where]).set_index(["immigration", "replicate"])


def _departure(table: pd.DataFrame, terms: list[str], **where: object) -> pd.DataFrame:
    """By immigration, each term's median relative distance from M1's on every row."""
    distance = (_at(table, **where)[terms] / _at(table)[terms] - 1).abs()
    return distance.groupby("immigration", sort=False).median()


def _by_level(values: pd.Series, prefix: str = "") -> dict[str, float]:
    return {f"{prefix}{level} IR": value for level, value in values.items()}


def _claims_of_two(two: pd.DataFrame, samples: int) -> list[Claim]:
    terms = ["J01", "J10"]
    spread, first = (
        _departure(two, terms, sampling=sampling, samples=samples).max(axis=1)
        for sampling in ("frequency", "length")
    )
    shift = _departure(two, terms, candidate="M0")
    final = _at(two)[terms].groupby("immigration", sort=False)
    size = final.mean().abs()
    ratio = size.loc["high"] / size.loc["low"]

    def compared(table: pd.DataFrame) -> tuple[dict[str, float], bool]:
        measured = _by_level(table["J01"], "J01, ") | _by_level(table["J10"], "J10, ")
        return measured, (table["J10"] > table["J01"]).all()

    return [
        Claim.judged(
            "5.21, 5.22",
            "samples spread over the whole run converge sooner than consecutive ones",
            f"with {samples:,} samples, M1's J01 and J10 are relatively closer to their values "
            "from every step (the larger median distance)",
            _by_level(spread, "spread, ") | _by_level(first, "consecutive, "),
            (spread < first).all(),
        ),
        Claim.judged(
            "5.22",
            f"{samples:,} spread samples are enough",
            f"that distance is under {CLOSE:.0%}",
            _by_level(spread),
            (spread < CLOSE).all(),
        ),
        Claim.judged(
            "5.21, 5.22",
            "self terms change J10 more than J01",
            "the median relative change from M1 to M0 is larger, at both IRs",
            *compared(shift),
        ),
        Claim.judged(
            "5.21, 5.22",
            "J10 varies more between replicates than J01",
            "its standard deviation under M1, which the figures' bands show, is larger at both IRs",
            *compared(final.std()),
        ),
        Claim.judged(
            "5.22",
            "estimated interactions are stronger at high IR",
            "the mean J01 and J10 of M1 are larger in size",
            {f"{term}, high over low": value for term, value in ratio.items()},
            (ratio > 1).all(),
        ),
    ]


def _claims_of_three(three: pd.DataFrame, two: pd.DataFrame) -> list[Claim]:
    half = sorted(three["samples"].unique())[-3]
    terms = ["r0", "r1", "J10"]
    moving = {
        name: _departure(table, terms, samples=half).loc["high"].max()
        for name, table in (("three species", three), ("two species", two))
    }
    full = three.query("immigration == 'high' and candidate == 'M0'")
    means = full.groupby("samples")[["J02", "J20"]].mean().dropna()
    reversed_link = ((means["J02"] > 0) & (means["J20"] < 0)).sum()
    return [
        Claim.judged(
            "5.29",
            "three-species estimates settle less well than two-species ones",
            "at high IR, M1's r0, r1 and J10 from half the run are relatively further from their "
            "final values (the largest median distance)",
            moving,
            moving["three species"] > moving["two species"],
        ),
        Claim.judged(
            "5.29",
            "at every sample length the full model says that the plant eats the predator",
            "at high IR, the mean J02 > 0 and the mean J20 < 0",
            {"lengths where it does": reversed_link, "lengths": len(means) or np.nan},
            reversed_link == len(means),
        ),
    ]


def _draw_bands(panel: Axes, lines: Mapping[str, tuple[pd.DataFrame, str]], title: str) -> None:
    """A band for each label's fits and term."""
    extremes = []
    for colour, (label, (fits, term)) in zip(PALETTE, lines.items(), strict=False):
        values = fits.groupby("samples")[term]
        mean, sd = values.mean(), values.std()
        panel.plot(mean.index, mean, color=colour, label=label)
        panel.fill_between(mean.index, mean - sd, mean + sd, color=colour, alpha=0.2, lw=0)
        extremes += [*(mean - sd).iloc[-4:].dropna(), *(mean + sd).iloc[-4:].dropna()]
    if extremes:  # The shortest samples scatter so widely that they would flatten the rest.
        margin = 0.5 * np.ptp(extremes)
        panel.set_ylim(min(extremes) - margin, max(extremes) + margin)
    panel.axhline(0, color="#BBBBBB", lw=0.6, zorder=0)
    panel.set(xscale="log", xlabel="samples")
    panel.set_title(title, fontsize=10)
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)


def _plot_two(fits: pd.DataFrame) -> Figure:
    figure, axes = panels(4, columns=2, size=(5.4, 2.9))
    shown = [(terms, how) for terms in (("J01", "J10"), ("r0", "r1")) for how in SAMPLERS]
    for panel, (terms, sampling) in zip(axes, shown, strict=True):
        lines = {
            f"{term}, {name}": (part, term)
            for term in terms
            for name, part in fits[fits["sampling"] == sampling].groupby("candidate")
        }
        _draw_bands(panel, lines, f"sampling by {sampling}")
    return figure


def _plot_three(fits: pd.DataFrame) -> Figure:
    figure, axes = panels(4, columns=2, size=(5.4, 2.9))
    chain, growth = ["J01", "J10", "J12", "J21"], ["r0", "r1", "r2"]
    shown = [("M1", chain), ("M0", [*chain, "J02", "J20"]), ("M1", growth), ("M0", growth)]
    for panel, (name, terms) in zip(axes, shown, strict=True):
        part = fits[(fits["immigration"] == "high") & (fits["candidate"] == name)]
        _draw_bands(panel, {term: (part, term) for term in terms}, f"{name}, sampling by length")
    return figure
