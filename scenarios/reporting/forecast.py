"""What there is to show of a forecast, and of its test on held-out time."""

from inference.forecasting import Backtest, Forecast
from scenarios.reporting.findings import Findings


def forecast_findings(forecast: Forecast) -> Findings:
    """The findings of a forecast."""
    table = forecast.table
    alike = {"origin", "replicate"} if table["replicate"].nunique() == 1 else {"origin"}
    caption = "The fitted equations run on from the last sample, with a 95% band."
    return Findings(
        title="Forecast",
        conclusion=[],
        warnings=[forecast.problem] if forecast.diverged else [],
        tables={"forecast": table},
        brief={"forecast": {name: name for name in table if name not in alike}},
        figures={"forecast": forecast.plot},
        captions={"forecast": " ".join([caption, *forecast.notes])},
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
    caption = "The root mean square error of the log abundances on held-out time."
    return Findings(
        title="Forecasts of held-out time",
        conclusion=[backtest.summary],
        warnings=[forecast.problem] if forecast.diverged else [],
        tables={"backtest_scores": backtest.scores, "backtest": forecast.table},
        brief={"backtest": {}},
        figures={"backtest": backtest.plot},
        captions={
            "backtest": "Forecasts by the same model, fitted again without the end of the data.",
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
