"""What there is to show of a fit."""

from typing import TYPE_CHECKING

import numpy as np

from inference.fitting import Fit
from inference.forecasting import Backtest, Forecast
from inference.rate_fit import RateFit
from inference.rotation import Rotation
from inference.stream import Stream
from scenarios.reporting.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTIONS = {
    "terms": "Every fitted term with its 95% interval. “species” is the affected one.",
    "populations": "The abundances that were fitted.",
    "fit": "The fitted equations beside the data that they were fitted to.",
    "interactions": "An interval that crosses zero leaves the sign of that effect open.",
    "forecast": "The fitted equations run on from the last sample, with a 95% band.",
    "backtest": "Forecasts by the same model, fitted again without the end of the data.",
    "backtest_scores": "The root mean square error of the log abundances on held-out time.",
    "rates": "The relative error (RE) of rates fitted to counts, beside that of Poisson noise.",
    "rotation": "A path that turns anticlockwise means that the species on the x-axis peaks first.",
}
NOT_A_WEB = (
    "A term whose interval excludes zero is not proof of feeding: species that only share a food "
    "chain or a season get one too. “foodweb discover” tests who eats whom."
)
NOT_FEEDING = (
    "Rotation shows which species peaks first. Lags add up along a food chain, so a plant can "
    "seem to follow a predator that it never meets."
)


def fit_findings(
    stream: Stream,
    fit: Fit,
    *,
    forecast: Forecast | None = None,
    backtest: Backtest | None = None,
    rates: RateFit | None = None,
    rotation: Rotation | None = None,
) -> Findings:
    """The conclusion, tables and figures of ``fit``, and of whatever else came from ``stream``."""
    conclusion = [_verdict(fit), fit.equations]
    caveats = [*fit.caveats, *fit.notes, *([NOT_A_WEB] if fit.topology.links else [])]
    tables, figures = {"terms": fit.table}, _fit_figures(stream, fit)
    if forecast is not None:
        conclusion += [forecast.problem] if forecast.diverged else []
        caveats += [f"Forecast: {note}" for note in forecast.notes]
        tables["forecast"], figures["forecast"] = forecast.table, forecast.plot()
    if backtest is not None:
        conclusion.append(backtest.summary)
        caveats += [f"Without the held-out time: {note}" for note in backtest.forecast.notes]
        tables["backtest_scores"] = backtest.scores
        tables["backtest"], figures["backtest"] = backtest.forecast.table, backtest.plot()
    if rates is not None:
        conclusion.append(rates.summary)
        tables["rates"], figures["rates"] = rates.table, rates.plot()
    if rotation is not None:
        caveats.append(NOT_FEEDING)
        tables["rotation"], figures["rotation"] = rotation.table, rotation.plot()
    return Findings(
        title="GLV fit" if fit.valid else f"GLV fit: NOT VALID ({fit.status})",
        conclusion=conclusion,
        caveats=caveats,
        tables=tables,
        figures=figures,
        captions={name: text for name, text in CAPTIONS.items() if name in {*tables, *figures}},
        provenance={"species": list(fit.species), "rows": fit.rows, "method": fit.method},
    )


def _verdict(fit: Fit) -> str:
    if not fit.valid:
        return f"This fit is not valid ({fit.status}). {fit.problem}"
    links = fit.table.query("term == 'interaction' and species != source")
    clear = ((links["lower"] > 0) | (links["upper"] < 0)).sum()
    verdict = (
        f"A generalised Lotka–Volterra model, fitted to {fit.rows} rows ({fit.method} method)."
    )
    if len(links):
        verdict += (
            f" Of the {len(links)} effects of one species on another, {clear} have a 95% interval "
            "that excludes zero."
        )
    return verdict


def _fit_figures(stream: Stream, fit: Fit) -> dict[str, "Figure"]:
    from inference.plots.populations import plot_populations

    figures = {} if np.isnan(fit.growth).any() else {"fit": fit.plot()}
    if np.nan_to_num(fit.interactions).any():
        figures["interactions"] = fit.plot_interactions()
    return figures | {"populations": plot_populations(stream)}
