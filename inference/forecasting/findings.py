"""What there is to show of a forecast, and of its test on held-out time."""

from dataclasses import replace

import numpy as np

from inference.forecasting.members import RECENT
from inference.forecasting.result import Forecast
from inference.plots.view import paged
from inference.series.calendar import duration_text, forecast_step
from inference.series.seasons import NO_SEASON
from inference.showing.findings import Findings, joined
from inference.showing.result import MAX_ROWS_FIRST, findings_of

FEW_SPECIES = 8  # whose scores are printed
OUTLOOK_TIMES = 4  # printed of a long forecast


@findings_of.register
def forecast_findings(forecast: Forecast) -> Findings:
    """Those of a fit keep to keys of their own, since ``foodweb fit`` shows them with the fit's."""
    if forecast.fit is None:
        caption = "The last counts, then the median and its bands, on a logarithmic scale."
        parts = _chart(forecast, "forecast", caption), _values(forecast, "values"), _skill(forecast)
        return joined(*parts)
    if forecast.test is None:
        caption = "The fitted equations run on from the last sample."
        found = joined(_chart(forecast, "forecast", caption), _values(forecast, "forecast"))
        details = {
            "diverged": forecast.diverged,
            "problem": forecast.problem,
            "notes": found.listed["notes"],
            "values": forecast.table,
        }
        return replace(found, details={"forecast": details})
    caption = "Forecasts by the same model, fitted again without the end of the data."
    found = _chart(forecast, "backtest", caption)
    keys = ("summary", "notes", "horizon", "coverage", "scores")
    return replace(
        found,
        conclusion=[forecast.summary],
        tables={"backtest_scores": forecast.scores, "backtest": forecast.table},
        brief={"backtest": {}},
        captions={**found.captions, "backtest_scores": _scores_caption(forecast)},
        details={"backtest": {key: getattr(forecast, key) for key in keys}},
    )


def _chart(forecast: Forecast, name: str, caption: str) -> Findings:
    """The figures, with the title and the remarks."""
    figures, captions = paged(name, forecast.plot, caption, forecast.stream, forecast.first_shown)
    return Findings(
        forecast.title,
        conclusion=[],
        remarks=forecast.remarks,
        figures=figures,
        captions=captions,
        shown=dict.fromkeys(
            ("values", "outlook", name), lambda table: table.rename(columns=_band_heading(forecast))
        ),
        doubtful=not forecast.valid,
    )


def _band_heading(forecast: Forecast) -> dict[str, str]:
    return {"lower": f"{forecast.level:.0%} from"}


def _values(forecast: Forecast, name: str) -> Findings:
    """The table. Of a long one only some times are printed, as the ``outlook``."""
    table, band = forecast.table, f"with a {forecast.level:.0%} band"
    columns = ["time", "species", "forecast", "lower", "upper"]
    if table["replicate"].nunique() > 1:
        columns.insert(0, "replicate")
    printed = {column: column for column in columns} | _band_heading(forecast)
    steps = table.groupby("replicate")["time"].rank(method="dense")
    room = max(MAX_ROWS_FIRST // (steps == 1).sum(), 1)
    captions = {"values": f"The median forecast, {band}."}
    if room >= steps.max():
        return Findings("", [], tables={name: table}, brief={name: printed}, captions=captions)
    some = table[steps.isin(np.linspace(1, steps.max(), min(room, OUTLOOK_TIMES)).round())]
    captions["outlook"] = (
        f"The forecast at some of its times, {band}. All of them are in the report, in the JSON, "
        "and in Python's .table."
    )
    tables, brief = {"outlook": some, name: table}, {"outlook": printed, name: {}}
    return Findings("", [], tables=tables, brief=brief, captions=captions)


def _skill(forecast: Forecast) -> Findings:
    """The verdict on a forecast straight from a stream, and what is behind it."""
    stream = forecast.stream
    unprinted = ["scores", "weights"]
    if not 1 < len(stream.species) <= FEW_SPECIES:
        unprinted.append("species_scores")
    return Findings(
        "",
        [f"{forecast.summary} A step is {duration_text(stream, forecast_step(stream))}."],
        doubtful=not forecast.skilful_steps,
        facts={
            "species": stream.species,
            "rows": len(stream),
            "horizon": forecast.horizon,
            "season": forecast.season,
            "observation": forecast.observation,
            "skilful_steps": forecast.skilful_steps,
            "coverage": forecast.coverage,
        },
        tables={
            "scores": forecast.scores,
            "species_scores": forecast.species_scores,
            "weights": forecast.weights,
        },
        shown={"weights": lambda table: table.round(3)},
        brief={name: {} for name in unprinted},
        figures={"scores": forecast.plot_scores},
        captions={
            "scores": _scores_caption(forecast),
            "species_scores": "For each species, how many steps ahead the forecast showed skill, "
            "and the errors of the log abundances on held-out time.",
            "weights": "Each model's weight by steps ahead, from how it forecast the past.",
        },
        details={"valid": forecast.valid, "level": forecast.level},
        provenance={
            "files": [path.name for path in stream.files] or None,
            "covariates": stream.covariates or None,
            "horizon": forecast.horizon,
            "season": forecast.season or NO_SEASON,
            "observation": forecast.observation,
        },
    )


def _scores_caption(forecast: Forecast) -> str:
    recent = f"the last {RECENT} steps"
    if forecast.season:
        recent = f"the same time of the season in its last {RECENT} cycles"
    return (
        "The root mean square error of the log abundances on held-out time. "
        f"The recent mean is that of {recent}."
    )
