"""The herbivore's functional and numerical responses, and what a handling time does to them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar
from scipy.stats import linregress

from inference import Stream
from inference.plots.style import PALETTE, panels
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat
from inference.showing.tables import cell_text
from inference.stream import Array
from scenarios.ensembles import design
from scenarios.scenario import Scenario
from scenarios.studies.claims import Claim, named_numbers, study_findings
from scenarios.studies.protocol import HANDLING_TIMES, IMMIGRATION, StudyRuns
from scenarios.studies.scoring import score_run

WINDOW = 50
RESPONSES = {"functional": "plant.eaten_by.herbivore", "numerical": "herbivore.births"}
LABELS = {"functional": "plants eaten", "numerical": "births"}
SMALL_GAIN = 0.05  # in R², from letting the line bend
CORRELATED = Caveat(
    "correlated-windows", "Neighbouring windows are correlated, so the p-values are too small."
)
SETTLED_START = Caveat(
    "settled-start",
    "The free runs start with plants in 2% of the cells and herbivores in 18%. From the usual full "
    "grid, a handling time keeps the world crowded long past the transient.",
)
SHOWN = ("plants", "herbivores", "response R²", "J01", "J10", "max RE")


def responses(runs: StudyRuns) -> Findings:
    """Regress what a herbivore eats, and its births, on the plants (figures 5.18 and 5.19)."""
    points = {key: response_points(stream) for key, stream in runs.numbered("two-species").items()}
    table = pd.DataFrame(
        {"response": response, "immigration": level, "replicate": number}
        | regression(each["plant"].to_numpy(), each[response].to_numpy())
        for response in RESPONSES
        for (level, number), each in points.items()
    )
    medians = table.drop(columns="replicate").groupby(["response", "immigration"]).median()
    caption = (
        f"The first run at each immigration rate. A dot is a window of {WINDOW} steps, and the "
        "line is the least-squares fit. A star marks p < 0.05."
    )
    return study_findings(
        "Functional and numerical responses",
        claims=[claim for response in RESPONSES for claim in _claims(response, medians)],
        remarks=[CORRELATED],
        tables={
            "medians": (medians.reset_index(), "Medians over replicates."),
            "regressions": (table, "Every replicate."),
        },
        figures={
            "responses": (_plot_responses({key: points[key, 1] for key in IMMIGRATION}), caption)
        },
    )


def response_points(stream: Stream) -> pd.DataFrame:
    """For each whole window with herbivores: the mean of the plants, and each response."""
    frame = stream.to_frame().iloc[1:]
    frame = frame.iloc[: len(frame) // WINDOW * WINDOW]
    means = frame.groupby(np.arange(len(frame)) // WINDOW).mean().query("herbivore > 0")
    per_capita = {name: WINDOW * means[of] / means["herbivore"] for name, of in RESPONSES.items()}
    return pd.DataFrame({"plant": means["plant"], **per_capita})


def regression(plants: Array, response: Array) -> dict[str, float]:
    """The straight line, and the R² that the best parabola adds to it."""
    if len(np.unique(plants)) < 4 or np.ptp(response) == 0:
        return dict.fromkeys(("slope", "intercept", "r2", "p", "r2_gain_of_curve"), np.nan)
    line = linregress(plants, response)
    curve = np.polynomial.Polynomial.fit(plants, response, 2)
    curved = 1 - np.var(response - curve(plants)) / np.var(response)
    return {
        "slope": line.slope,
        "intercept": line.intercept,
        "r2": line.rvalue**2,
        "p": line.pvalue,
        "r2_gain_of_curve": float(curved - line.rvalue**2),
    }


def holling(plants: Array, eaten: Array) -> tuple[float, float]:
    """The attack rate ``a`` and handling time ``h ≥ 0`` of ``a N / (1 + a h N)``."""

    def fitted(bend: float) -> tuple[float, float]:
        shape = plants / (1 + np.expm1(bend) * plants / plants.max())
        attack = shape @ eaten / (shape @ shape)
        return attack, np.square(eaten - attack * shape).sum()

    bend = minimize_scalar(lambda bend: fitted(bend)[1], bounds=(0, 10), method="bounded").x
    attack = fitted(bend)[0]
    return attack, np.expm1(bend) / (attack * plants.max())


def _claims(response: str, medians: pd.DataFrame) -> list[Claim]:
    rows, source = medians.loc[response], {"functional": "5.18", "numerical": "5.19"}[response]
    r2 = {f"R², {level} IR": rows.at[level, "r2"] for level in ("low", "high")}
    gains = {f"gain, {level} IR": rows.at[level, "r2_gain_of_curve"] for level in ("low", "high")}
    return [
        Claim.judged(
            source,
            f"the {response} response is about linear, with no saturation",
            f"a rising line with p < 0.05, to whose R² a parabola adds under {SMALL_GAIN}",
            r2 | gains,
            (rows["slope"].gt(0) & rows["p"].lt(0.05)).all() and max(gains.values()) < SMALL_GAIN,
        ),
        Claim.judged(
            source,
            f"the {response} response is closer to a line at high IR",
            "the median R² is higher",
            r2,
            rows.at["high", "r2"] > rows.at["low", "r2"],
        ),
    ]


def _plot_responses(points: Mapping[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(4, columns=2, size=(5.0, 3.0))
    shown = [(response, level) for response in RESPONSES for level in points]
    for panel, (response, level) in zip(axes, shown, strict=True):
        plants, values = points[level]["plant"], points[level][response]
        line = regression(plants.to_numpy(), values.to_numpy())
        ends = np.array([plants.min(), plants.max()])
        panel.plot(plants, values, ".", color=PALETTE[0])
        panel.plot(ends, line["intercept"] + line["slope"] * ends, color="black")
        r2 = f"R² = {line['r2']:.2f}{'*' if line['p'] < 0.05 else ''}"
        panel.set_title(f"{response} response, {level} IR: {r2}", fontsize=10)
        panel.set(xlabel="plants", ylabel=f"{LABELS[response]} per herbivore\nin {WINDOW} steps")
        panel.set(xlim=(0, None), ylim=(0, None))
    return figure


def handling_time(runs: StudyRuns) -> Findings:
    """Feeding trials at set plant densities, and free runs fitted with M2.

    McWilliams only proposes this, so there is no claim to test.
    """
    trials = _trials(runs)
    curves = pd.DataFrame(
        [
            (time, *holling(part["plants"].to_numpy(), part["eaten"].to_numpy()))
            for time, part in trials.dropna().groupby("handling_time")
        ],
        columns=["handling_time", "attack_rate", "fitted_handling_time"],
    ).set_index("handling_time")
    scenario = runs.protocol.scenario("two-species")
    estimates = pd.DataFrame(
        {"handling_time": time, "replicate": number, **_estimates(scenario, stream)}
        for time in HANDLING_TIMES
        for number, stream in enumerate(runs.streams("handling-time", handling_time=time), start=1)
    )
    medians = estimates.drop(columns="replicate").groupby("handling_time").median()
    changes = ", ".join(
        f"{name} from {cell_text(medians[name].iloc[0])} to {cell_text(medians[name].iloc[-1])}"
        for name in SHOWN
    )
    return study_findings(
        "Handling time",
        results=[
            "The handling time that a Holling II curve recovers from feeding trials, by the one "
            f"that was set: {named_numbers(curves['fitted_handling_time'].round(1))}.",
            f"In free runs, going from {HANDLING_TIMES[0]} to {HANDLING_TIMES[-1]} steps takes the "
            f"medians of {changes}.",
        ],
        remarks=[SETTLED_START],
        tables={
            "holling_fits": (curves.reset_index(), "a N / (1 + a h N), fitted to the trials."),
            "medians": (medians.reset_index(), "The free runs: medians over replicates."),
            "trials": (trials, "Mean plants, and plants eaten per herbivore and step."),
            "estimates": (estimates, "Every free run."),
        },
        figures={
            "feeding_trials": (
                _plot_trials(trials, curves),
                "A few herbivores that cannot mate, among plants that cannot spread. The lines "
                "are Holling II fits.",
            ),
            "free_runs": (
                _plot_estimates(estimates, medians),
                "A dot is a two-species run at high immigration, fitted with M2. J01 is the "
                "herbivore's effect on the plant, and J10 the reverse. The line joins the medians.",
            ),
        },
    )


def _trials(runs: StudyRuns) -> pd.DataFrame:
    rows = []
    for point in design.points(runs.protocol.experiments["feeding-trials"].grid):
        means = runs.streams("feeding-trials", **point)[0].to_frame().iloc[1:].mean()
        eaten = means[RESPONSES["functional"]] / means["herbivore"]
        rows.append((point["handling_time"], means["plant"], eaten))
    return pd.DataFrame(rows, columns=["handling_time", "plants", "eaten"])


def _estimates(scenario: Scenario, stream: Stream) -> dict[str, float]:
    score, points = score_run(scenario, stream).scores["M2"], response_points(stream)
    terms = score.fit.interactions if score.fit and score.valid else np.full((2, 2), np.nan)
    line = regression(points["plant"].to_numpy(), points["functional"].to_numpy())
    values = (*stream.abundances.mean(axis=0), line["r2"], terms[0, 1], terms[1, 0], score.max_re)
    return dict(zip(SHOWN, values, strict=True))


def _plot_trials(trials: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    figure, (panel,) = panels(size=(7.0, 3.8))
    plants = np.linspace(0, trials["plants"].max(), 200)
    for colour, (time, attack, handling) in zip(PALETTE, curves.itertuples(), strict=False):
        part = trials[trials["handling_time"] == time]
        panel.plot(part["plants"], part["eaten"], "o", color=colour, label=f"{time} steps")
        panel.plot(plants, attack * plants / (1 + attack * handling * plants), color=colour)
    panel.set(xlabel="plants", ylabel="plants eaten per herbivore and step")
    panel.legend(title="handling time", frameon=False)
    return figure


def _plot_estimates(estimates: pd.DataFrame, medians: pd.DataFrame) -> Figure:
    figure, axes = panels(len(SHOWN), size=(3.5, 2.6))
    for panel, name in zip(axes, SHOWN, strict=True):
        panel.plot(estimates["handling_time"], estimates[name], ".", color=PALETTE[2])
        panel.plot(medians[name], color="black")
        panel.set(xlabel="handling time", ylabel=name, xticks=HANDLING_TIMES)
    return figure
