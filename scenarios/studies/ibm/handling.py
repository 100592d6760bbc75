"""What a handling time does to the functional response and to the estimates.

McWilliams only proposes this, so there is no claim to test.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference import Stream
from inference.plots.style import PALETTE, panels
from inference.showing.findings import Findings
from inference.showing.tables import cell_text
from scenarios.scenario import Scenario
from scenarios.studies.claims import named_numbers
from scenarios.studies.ibm.protocol import HANDLING_TIMES, StudyRuns
from scenarios.studies.ibm.responses import holling, regression, response_points
from scenarios.studies.ibm.scoring import score_run

ENSEMBLES = ("feeding-trials", "handling-time")
EATEN = "plant.eaten_by.herbivore"
SHOWN = ("plants", "herbivores", "response R²", "J01", "J10", "max RE")


def study(runs: StudyRuns) -> Findings:
    """Feeding trials at set plant densities, and free runs fitted with M2."""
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
    return runs.findings(
        "Handling time",
        results=[
            "The handling time that a Holling II curve recovers from feeding trials, by the one "
            f"that was set: {named_numbers(curves['fitted_handling_time'].round(1))}.",
            f"In free runs, going from {HANDLING_TIMES[0]} to {HANDLING_TIMES[-1]} steps takes the "
            f"medians of {changes}.",
        ],
        caveats=[
            "The free runs start with plants in 2% of the cells and herbivores in 18%. From the "
            "usual full grid, a handling time keeps the world crowded long past the transient."
        ],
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
    saved = runs.sweep("feeding-trials")
    for point in saved.table[list(saved.varied)].to_dict("records"):
        means = saved.stream(**point).to_frame().iloc[1:].mean()
        eaten = means[EATEN] / means["herbivore"]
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
