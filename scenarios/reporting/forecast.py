"""What there is to show of a forecast, and of its test on held-out time."""

import numpy as np
import pandas as pd

from inference.forecasting import Backtest, Forecast, StreamForecast
from inference.forecasting.ensemble.baselines import RECENT
from inference.plots.view import paged
from inference.series.calendar import duration_text, forecast_step
from inference.series.seasons import NO_SEASON
from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from inference.showing.text import MAX_ROWS_FIRST

FEW_SPECIES = 8
OUTLOOK_TIMES = 4
OUTLOOK = "The forecast at some of its times, with a 95% band. --out and --json give every time."
FAN_CAPTION = "The last counts, then the median and its bands, on a logarithmic scale."


def stream_forecast_findings(forecast: StreamForecast) -> Findings:
    """The findings of a forecast made straight from a stream."""
    stream, weights = forecast.stream, forecast.weights.drop(columns="steps").mean()
    leaders = "; ".join(f"{name} ({share:.0%})" for name, share in weights.nlargest(3).items())
    figures, captions = paged("forecast", forecast.plot, FAN_CAPTION, stream)
    outlook, brief = _outlook(forecast.table, "values")
    recent = f"the last {RECENT} steps"
    if forecast.season:
        recent = f"the same time of the season in its last {RECENT} cycles"
    return Findings(
        title=forecast.title,
        doubtful=not (forecast.valid and forecast.skilful_steps),
        conclusion=[
            f"{forecast.summary} A step is {duration_text(stream, forecast_step(stream))}."
        ],
        facts={
            "species": stream.species,
            "rows": len(stream),
            "horizon": len(forecast.weights),
            "season": forecast.season,
            "observation": forecast.observation,
            "skilful_steps": forecast.skilful_steps,
            "coverage": forecast.coverage,
        },
        remarks=uncoded(
            warnings=forecast.warnings,
            caveats=forecast.caveats,
            chosen=forecast.chosen,
            notes=[f"The models with most weight: {leaders}.", *forecast.notes],
        ),
        tables={
            **outlook,
            "scores": forecast.scores,
            "species_scores": forecast.species_scores,
            "weights": forecast.weights,
        },
        shown={"weights": lambda table: table.round(3)},
        brief={
            **brief,
            **({} if 1 < len(stream.species) <= FEW_SPECIES else {"species_scores": {}}),
            "scores": {},
            "weights": {},
        },
        figures={**figures, "scores": forecast.plot_scores},
        captions={
            "values": f"The median forecast, with a {forecast.level:.0%} band.",
            **captions,
            "outlook": OUTLOOK,
            "scores": "The root mean square error of the log abundances on held-out time. "
            f"The recent mean is that of {recent}.",
            "species_scores": "For each species, how many steps ahead the forecast showed skill, "
            "and the errors of the log abundances on held-out time.",
            "weights": "Each model's weight by steps ahead, from how it forecast the past.",
        },
        details={"valid": forecast.valid, "level": forecast.level},
        provenance={
            "files": [path.name for path in stream.files] or None,
            "covariates": stream.covariates or None,
            "horizon": len(forecast.weights),
            "season": forecast.season or NO_SEASON,
            "observation": forecast.observation,
        },
    )


def _outlook(
    table: pd.DataFrame, name: str
) -> tuple[dict[str, pd.DataFrame], dict[str, dict[str, str]]]:
    """A forecast's tables, and what to print of them: of a long one, only some times."""
    columns = ["replicate"] * (table["replicate"].nunique() > 1)
    columns += ["time", "species", "forecast", "lower", "upper"]
    printed = dict(zip(columns, columns, strict=True))
    steps = table.groupby("replicate")["time"].rank(method="dense")
    room = max(MAX_ROWS_FIRST // (steps == 1).sum(), 1)
    if room >= steps.max():
        return {name: table}, {name: printed}
    some = table[steps.isin(np.linspace(1, steps.max(), min(room, OUTLOOK_TIMES)).round())]
    return {"outlook": some, name: table}, {"outlook": printed, name: {}}


def forecast_findings(forecast: Forecast) -> Findings:
    """The findings of a forecast from a fit."""
    table = forecast.table
    caption = "The fitted equations run on from the last sample, with a 95% band."
    caption, stream = " ".join([caption, *forecast.notes]), forecast.fit.stream
    figures, captions = paged("forecast", forecast.plot, caption, stream)
    tables, brief = _outlook(table, "forecast")
    return Findings(
        title="Forecast",
        conclusion=[],
        remarks=uncoded(warnings=[forecast.problem] if forecast.diverged else []),
        tables=tables,
        brief=brief,
        figures=figures,
        captions={**captions, "outlook": " ".join([OUTLOOK, *forecast.notes])},
        doubtful=forecast.diverged,
        details={
            "forecast": {
                "diverged": forecast.diverged,
                "problem": forecast.problem,
                "notes": forecast.notes,
                "values": table,
            }
        },
    )


def backtest_findings(backtest: Backtest) -> Findings:
    """The findings of forecasts of held-out time."""
    forecast = backtest.forecast
    caption = "Forecasts by the same model, fitted again without the end of the data."
    figures, captions = paged("backtest", backtest.plot, caption, forecast.fit.stream)
    caption = "The root mean square error of the log abundances on held-out time."
    return Findings(
        title="Forecasts of held-out time",
        conclusion=[backtest.summary],
        remarks=uncoded(warnings=[forecast.problem] if forecast.diverged else []),
        tables={"backtest_scores": backtest.scores, "backtest": forecast.table},
        brief={"backtest": {}},
        figures=figures,
        captions={
            **captions,
            "backtest_scores": " ".join([caption, *forecast.notes]),
        },
        details={
            "backtest": {
                "summary": backtest.summary,
                "notes": forecast.notes,
                "horizon": backtest.horizon,
                "coverage": backtest.coverage,
                "scores": backtest.scores,
            }
        },
    )
