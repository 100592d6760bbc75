"""``foodweb fit``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from scenarios.cli.fit_options import (
    Analyses,
    AnalysisOptions,
    ModelOptions,
    with_analysis_options,
    with_model_options,
)
from scenarios.cli.priors import PriorOptions, with_prior_options
from scenarios.cli.reading import ReadingOptions, with_reading_options
from scenarios.cli.terminal import AsJson, Files, OutFolder, note, save, say, say_json, say_table

if TYPE_CHECKING:
    import pandas as pd

    from inference import Fit

MAX_FORECAST_ROWS_PRINTED = 60


@with_reading_options
@with_prior_options
@with_analysis_options
@with_model_options
def fit(
    files: Files,
    *,
    out: OutFolder = None,
    as_json: AsJson = False,
    model: ModelOptions,
    analysis: AnalysisOptions,
    knowledge: PriorOptions,
    reading: ReadingOptions,
) -> None:
    """Fit a generalised Lotka–Volterra model to a table of abundances."""
    import numpy as np

    from inference import Status
    from scenarios.reporting.fit import fit_findings

    priors, method = knowledge.priors(), model.estimator()
    analysis.check()
    stream = reading.load(files)
    result = model.fit(stream, method, priors)
    if result.status is Status.TOO_SHORT and np.isnan(result.growth).all():
        raise ValueError(f"{', '.join(files)}: too short to fit. {result.problem}")
    if not result.valid:
        note(f"Warning: this fit is not valid ({result.status}). {result.problem}")
    if np.isnan(result.growth).any() and {"forecast", "hold_out"} & set(analysis.given()):
        note("Warning: the fit has no equations, so nothing is forecast.")
    more = analysis.run(stream, result)
    for made in (more.forecast, more.backtest and more.backtest.forecast):
        if made and made.diverged:
            note(f"Warning: {made.problem}")

    provenance: dict[str, object] = {"files": files, "method": result.method}
    for options in (reading, knowledge, model, analysis):
        provenance |= options.given()
    if as_json:
        say_json(_document(result) | _further_documents(more), provenance)
    else:
        _print(result, more)
    if out:
        findings = fit_findings(stream, result, **vars(more))
        save(replace(findings, provenance={**findings.provenance, **provenance}), out)


def _document(result: "Fit") -> dict[str, object]:
    return {
        "species": result.species,
        "rows": result.rows,
        "method": result.method,
        "status": result.status,
        "valid": result.valid,
        "problem": result.problem,
        "growth": result.growth,
        "interactions": result.interactions,
        "terms": _records(result.table),
        "fit_error": result.fit_error,
        "aic": result.aic,
        "bic": result.bic,
        "notes": result.notes,
        "caveats": result.caveats,
    }


def _further_documents(more: Analyses) -> dict[str, object]:
    documents: dict[str, object] = {}
    if more.forecast:
        documents["forecast"] = {
            "diverged": more.forecast.diverged,
            "problem": more.forecast.problem,
            "notes": more.forecast.notes,
            "values": _records(more.forecast.table),
        }
    if more.backtest:
        documents["backtest"] = {
            "summary": more.backtest.summary,
            "notes": more.backtest.forecast.notes,
            "horizon": more.backtest.horizon,
            "coverage": more.backtest.coverage,
            "scores": _records(more.backtest.scores),
        }
    if more.rates:
        documents["rates"] = {"max_re": more.rates.max_re, "scores": _records(more.rates.table)}
    if more.rotation:
        documents["rotation"] = _records(more.rotation.table)
    return documents


def _records(table: "pd.DataFrame") -> Any:
    return table.to_dict("records")


def _print(result: "Fit", more: Analyses) -> None:
    from scenarios.reporting.fit import NOT_FEEDING

    say(str(result))
    if more.backtest:
        say(f"\n{more.backtest}")
    if forecast := more.forecast:
        say("\n".join(["\nForecast, with a 95% band.", *filter(None, [forecast.problem])]))
        for sentence in forecast.notes:
            say(sentence)
        table = forecast.table.drop(columns="origin")
        if table["replicate"].nunique() == 1:
            table = table.drop(columns="replicate")
        say_table(table.head(MAX_FORECAST_ROWS_PRINTED).assign(time=_times))
        if (hidden := len(table) - MAX_FORECAST_ROWS_PRINTED) > 0:
            say(f"--json or --out gives the other {hidden} rows.")
    if more.rates:
        say(f"\n{more.rates.summary}")
        say_table(more.rates.table)
    if more.rotation:
        say(f"\n{NOT_FEEDING}")
        say_table(more.rotation.table)


def _times(table: "pd.DataFrame") -> "pd.Series":
    # Other numbers are rounded to three figures, which would make neighbouring times look alike.
    return table["time"].map("{:.8g}".format)
