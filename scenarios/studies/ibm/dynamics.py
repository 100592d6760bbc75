"""Two species at low and high reproduction and immigration rates (figure 5.17)."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from inference import Stream
from inference.plots.style import panels, species_colours
from inference.showing.findings import Findings
from scenarios.studies.claims import Claim
from scenarios.studies.ibm.plots import add_legend, draw_abundances
from scenarios.studies.ibm.protocol import StudyRuns

ENSEMBLES = ("two-species", "low-reproduction", "no-immigration")
NEAR_ZERO = 0.05  # of the species' mean
SMALL_SHARE = 0.05


def study(runs: StudyRuns) -> Findings:
    """How the two rates shape the oscillations, and how much immigrants add."""
    regimes = {
        (reproduction, immigration): streams
        for reproduction, name in (("low", "low-reproduction"), ("high", "two-species"))
        for immigration, streams in runs.by_immigration(name).items()
    }
    table = pd.concat(
        {key: pd.DataFrame(map(_describe, streams)).median() for key, streams in regimes.items()},
        axis=1,
        names=["reproduction", "immigration"],
    ).T
    closed = runs.streams("no-immigration")
    extinct = sum(stream.abundances[-1, 1] == 0 for stream in closed)
    return runs.findings(
        "Two-species dynamics",
        claims=_claims(table, extinct, len(closed)),
        tables={"regimes": (table.reset_index(), "Medians over replicates, after the transient.")},
        figures={
            "dynamics": (_plot(regimes), "The first run of each regime, after the transient.")
        },
    )


def _describe(stream: Stream) -> dict[str, float]:
    frame = stream.to_frame()
    means, herbivore = frame.mean(), frame["herbivore"]
    arrivals = {
        f"{name} immigrant share": means[f"{name}.immigrants"]
        / ((means[f"{name}.immigrants"] + means[f"{name}.births"]) or float("nan"))
        for name in stream.species
    }
    return {
        "plants": means["plant"],
        "herbivores": means["herbivore"],
        "herbivore trough over mean": herbivore.min() / (means["herbivore"] or float("nan")),
        **arrivals,
    }


def _claims(table: pd.DataFrame, extinct: int, closed: int) -> list[Claim]:
    trough = table["herbivore trough over mean"]
    means = table[["plants", "herbivores"]]
    gain = (means.loc["high"] - means.loc["low"]).stack()
    shares = table.loc["high"].filter(like="share").stack()
    return [
        Claim.judged(
            "5.17 A",
            "at low RR and low IR the herbivore falls close to zero between spikes",
            f"its least abundance is under {NEAR_ZERO:.0%} of its mean",
            {"least over mean": trough["low", "low"]},
            trough["low", "low"] < NEAR_ZERO,
        ),
        Claim.judged(
            "5.17 C",
            "at high RR and low IR it no longer does",
            f"its least abundance is {NEAR_ZERO:.0%} of its mean or more",
            {"least over mean": trough["high", "low"]},
            trough["high", "low"] >= NEAR_ZERO,
        ),
        Claim.judged(
            "5.17",
            "a higher RR raises both species, and the herbivore more",
            "at both IRs both means rise, the herbivore's by more individuals",
            {f"gain of {name}, {level} IR": value for (level, name), value in gain.items()},
            (gain > 0).all() and (gain[:, "herbivores"] > gain[:, "plants"]).all(),
        ),
        Claim.judged(
            "5.17 D, H",
            "at high RR immigrants are few beside births",
            f"under {SMALL_SHARE:.0%} of each species' newcomers, at both IRs",
            {f"{name}, {level} IR": value for (level, name), value in shares.items()},
            (shares < SMALL_SHARE).all(),
        ),
        Claim.judged(
            "5.4.2",
            "without immigration the herbivore always dies out",
            "it is absent at the end of every run at high RR",
            {"extinct": extinct, "runs": closed},
            extinct == closed,
        ),
    ]


def _plot(regimes: Mapping[tuple[str, str], Sequence[Stream]]) -> Figure:
    figure, axes = panels(2 * len(regimes), columns=2, size=(5.2, 2.2))
    order = sorted(regimes, key=lambda key: (key[1] == "high", key[0] == "high"))
    for left, right, key in zip(axes[::2], axes[1::2], order, strict=True):
        stream, title = regimes[key][0], f"{key[0]} RR, {key[1]} IR"
        draw_abundances(left, stream, title)
        for colour, births in zip(
            species_colours(stream.species).values(), stream.events("births").T, strict=True
        ):
            right.plot(stream.time, births, color=colour, lw=0.4)
        right.plot(stream.time, stream.events("immigrants").sum(axis=1), color="black", lw=0.4)
        right.set(xlabel="step", ylabel="per step")
        right.set_title(f"{title}: births, and immigrants in black", fontsize=10)
    add_legend(figure, axes[0])
    return figure
