"""What the simulated populations do, with no fit: regimes, growth alone, and phase planes."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar

from inference import Stream
from inference.comparing.windows import best_window
from inference.plots.style import panels, species_colours
from inference.rotation import phase_rotation
from inference.showing.findings import Findings
from inference.stream import Array
from scenarios.studies.claims import Claim, study_findings
from scenarios.studies.protocol import StudyRuns
from scenarios.studies.scoring import add_legend, draw_abundances

NEAR_ZERO = 0.05  # of the species' mean
SMALL_SHARE = 0.05

FULL = 0.99  # of the cells
GOOD_FIT = 0.98  # R²

EXPECTED = {
    ("plant", "herbivore"): ("5.42 A", "anticlockwise"),
    ("herbivore", "predator"): ("5.42 C", "anticlockwise"),
    ("plant", "predator"): ("5.42 B", "clockwise"),
}


def dynamics(runs: StudyRuns) -> Findings:
    """How the two rates shape the oscillations, and how much immigrants add (figure 5.17)."""
    regimes = {
        (reproduction, immigration): streams
        for reproduction, name in (("low", "low-reproduction"), ("high", "two-species"))
        for immigration, streams in runs.by_immigration(name).items()
    }
    table = pd.concat(
        {key: pd.DataFrame(map(_regime, streams)).median() for key, streams in regimes.items()},
        axis=1,
        names=["reproduction", "immigration"],
    ).T
    closed = runs.streams("no-immigration")
    extinct = sum(stream.abundances[-1, 1] == 0 for stream in closed)
    caption = "The first run of each regime, after the transient."
    return study_findings(
        "Two-species dynamics",
        claims=_regime_claims(table, extinct, len(closed)),
        tables={"regimes": (table.reset_index(), "Medians over replicates, after the transient.")},
        figures={"dynamics": (_plot_regimes(regimes), caption)},
    )


def _regime(stream: Stream) -> dict[str, float]:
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


def _regime_claims(table: pd.DataFrame, extinct: int, closed: int) -> list[Claim]:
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


def _plot_regimes(regimes: Mapping[tuple[str, str], Sequence[Stream]]) -> Figure:
    figure, axes = panels(2 * len(regimes), columns=2, size=(5.2, 2.2))
    order = sorted(regimes, key=lambda key: (key[1] == "high", key[0] == "high"))
    for left, right, key in zip(axes[::2], axes[1::2], order, strict=True):
        stream, title = regimes[key][0], f"{key[0]} RR, {key[1]} IR"
        draw_abundances(left, stream, title)
        colours = species_colours(stream.species).values()
        for colour, births in zip(colours, stream.events("births").T, strict=True):
            right.plot(stream.time, births, color=colour, lw=0.4)
        right.plot(stream.time, stream.events("immigrants").sum(axis=1), color="black", lw=0.4)
        right.set(xlabel="step", ylabel="per step")
        right.set_title(f"{title}: births, and immigrants in black", fontsize=10)
    add_legend(figure, axes[0])
    return figure


def growth(runs: StudyRuns) -> Findings:
    """Each species alone, from several starting numbers and with no immigration (figure 5.20)."""
    cells = runs.protocol.size**2
    counts = {
        "plant": _alone(runs, "plants-alone", "plant"),
        "herbivore": _alone(runs, "herbivores-alone", "herbivore"),
    }
    plants = pd.DataFrame(_logistic(each, cells) for each in counts["plant"])
    herbivores = pd.DataFrame(map(_decline, counts["herbivore"]))
    rise, peak = (herbivores["peak"] / herbivores["start"]).min(), herbivores["peak"].max()
    claims = [
        Claim.judged(
            "5.20 A",
            "plants alone grow like a logistic curve to one in every cell",
            f"every run fills {FULL:.0%} of the cells, with an R² of {GOOD_FIT} or more",
            {"least R²": plants["r2"].min(), "least share filled": plants["end"].min() / cells},
            plants["r2"].min() >= GOOD_FIT and plants["end"].min() >= FULL * cells,
        ),
        Claim.judged(
            "5.20 B",
            "herbivores alone first multiply, stay below their capacity, and then die out",
            "every run rises, peaks below two in a cell, and ends at zero",
            {
                "least peak over start": rise,
                "highest peak over capacity": peak / (2 * cells),
                "most left": herbivores["end"].max(),
            },
            rise > 1 and peak < 2 * cells and herbivores["end"].max() == 0,
        ),
    ]
    return study_findings(
        "Growth and decline of a species alone",
        claims=claims,
        tables={
            "plants": (plants, "The best logistic curve, up to the step when the grid is full."),
            "herbivores": (herbivores, "The peak, and the last step with a herbivore alive."),
        },
        figures={"alone": (_plot_alone(counts), "A line for each starting number.")},
    )


def _alone(runs: StudyRuns, ensemble: str, species: str) -> list[Array]:
    setting = f"abundances.{species}"
    streams = [
        runs.streams(ensemble, **{setting: start})[0]
        for start in runs.protocol.experiments[ensemble].grid[setting]
    ]
    return [stream.abundances[:, stream.species.index(species)] for stream in streams]


def _logistic(counts: Array, cells: int) -> dict[str, float]:
    # The flat end would raise R² the longer the run is.
    rising = counts[: 1 + np.count_nonzero(counts < FULL * cells)]
    time = np.arange(len(rising))

    def error(rate: float) -> float:
        curve = cells / (1 + (cells / counts[0] - 1) * np.exp(-rate * time))
        return float(np.square(rising - curve).mean())

    best = minimize_scalar(error, bounds=(0, 0.3), method="bounded")
    return {
        "start": counts[0],
        "end": counts[-1],
        "rate": best.x,
        "r2": 1 - best.fun / rising.var(),
    }


def _decline(counts: Array) -> dict[str, float]:
    last = int(np.flatnonzero(counts)[-1])
    return {"start": counts[0], "peak": counts.max(), "end": counts[-1], "last_step_alive": last}


def _plot_alone(counts: Mapping[str, Sequence[Array]]) -> Figure:
    figure, axes = panels(2, size=(5.2, 3.2))
    for panel, (species, lines) in zip(axes, counts.items(), strict=True):
        for line in lines:
            panel.plot(line, label=f"{line[0]:,.0f}")
        panel.set(xlabel="step", ylabel="abundance", title=f"{species}s alone")
        panel.legend(title="start", frameon=False)
    return figure


def phase_planes(runs: StudyRuns) -> Findings:
    """Measure the rotation of each pair in every run's best window (figure 5.42)."""
    rotations = {
        key: phase_rotation(best_window(stream, runs.protocol.window))
        for key, stream in runs.numbered("food-chain").items()
    }
    tables = {key: rotation.table for key, rotation in rotations.items()}
    table = pd.concat(tables, names=["immigration", "replicate", None]).droplevel(2).reset_index()
    caption = "Each pair in each window: 1 is always anticlockwise, and -1 always clockwise."
    return study_findings(
        "Phase planes of the food chain",
        claims=[_rotation_claim(table, pair, *expected) for pair, expected in EXPECTED.items()],
        tables={"rotations": (table, caption)},
        figures={"phase_planes": (rotations["low", 1].plot(), "The first run's window at low IR.")},
    )


def _rotation_claim(
    table: pd.DataFrame, pair: tuple[str, str], source: str, direction: str
) -> Claim:
    rotation = table.loc[(table["x"] == pair[0]) & (table["y"] == pair[1]), "rotation"]
    agreeing = (np.sign(rotation) == (1 if direction == "anticlockwise" else -1)).sum()
    return Claim.judged(
        source,
        f"the {pair[0]}–{pair[1]} plane turns {direction}",
        "in 90% or more of the windows, at both IRs together",
        {"median rotation": rotation.median(), "windows that do": agreeing, "of": len(rotation)},
        agreeing >= 0.9 * len(rotation),
    )
