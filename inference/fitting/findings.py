"""What there is to show of a fit."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from inference.fitting import display
from inference.fitting.fitter import ESTIMATORS
from inference.fitting.result import Fit
from inference.plots.view import MOST_LISTED, paged
from inference.series.calendar import calendar_unit
from inference.series.seasons import NO_SEASON
from inference.showing.findings import Findings
from inference.showing.remarks import Doubt
from inference.showing.result import findings_of
from inference.showing.tables import as_named
from inference.stream import Stream
from inference.words import MOST_NAMED

CAPTIONS = {
    "discounted": "The counts that all the others contradict, which the fit left out. Beside each "
    "is the abundance that the others imply.",
    "site_levels": "Each replicate's abundances, as a multiple of those in the equations.",
    "process_correlation": "How far the chance changes of two species go together, as under shared "
    "weather: 0 is not at all, and 1 wholly.",
    "terms": "Every fitted term with its 95% interval. “species” is the affected one.",
    "interaction_matrix": "The effect of the column's species on the row's.",
    "by_species": "A fit error of 0 is perfect, and 1 is no better than “no change”.",
    "residuals": "How far each count lay from what the earlier rows predicted, in standard "
    "deviations. A right model leaves them unrelated, with 95% between −2 and 2.",
    "smoothed": "The true abundances, as far as all the counts together tell, with a 95% band.",
    "populations": "The abundances that were fitted.",
    "fit": "The fitted equations beside the data that they were fitted to.",
    "interactions": "An interval that crosses zero leaves the sign of that effect open.",
}
STATES_CAPTION = (
    "Judge the equations by the one-step predictions, which have not seen the count that they "
    "predict. The smoother has, so it lies near the counts whether the equations are right or not."
)
MOST_TERMS_SHOWN = 20  # those of four species
NOT_A_WEB = (
    "A term whose interval excludes zero is not proof of feeding: species that only share a food "
    "chain or a season get one too. “foodweb discover” tests who eats whom."
)


@findings_of.register
def fit_findings(fit: Fit) -> Findings:
    """The equations, and all that goes with them."""
    stream = fit.stream
    fitted = {"species": fit.species, "rows": fit.rows, "method": fit.method, "form": fit.form}
    scores = {"status": fit.status, "aic": fit.aic, "bic": fit.bic}
    if fit.log_likelihood is not None:
        fitted["observation"], scores["log_likelihood"] = fit.observation, fit.log_likelihood
    (figures, captions), tables = _figures(stream, fit), _tables(fit)
    # A few equations say it all. Many give way to their strongest effects.
    stability = display.stability(stream, fit.model, fit.stability) if fit.valid else []
    equations = display.equations(fit.table, fit.model, fit.step)
    if few := len(fit.table) <= MOST_TERMS_SHOWN:
        account, printed = [equations, *stability, fit.quality], ["interaction_matrix"]
    else:
        account, printed = [_strongest(fit), *stability], ["by_species"]
    rest, title = fit.equilibrium, f"{fit.form.label} fit"
    invalid = Doubt("not-valid", f"this fit is not valid ({fit.status}). {fit.problem}")
    return Findings(
        title=title if fit.valid else f"{title}: NOT VALID ({fit.status})",
        conclusion=[_verdict(fit, calendar_unit(stream)), *filter(None, account)],
        facts=fitted | scores | (dict(fit.by_species) if few else {}),
        remarks=fit.remarks if fit.valid else (invalid, *fit.remarks),
        tables=tables,
        brief={name: {} for name in tables if name not in printed},
        figures={**figures, "populations": partial(_populations, stream)},
        captions=captions,
        doubtful=not fit.valid,
        appendix={} if few else {"Equations": equations},
        details={
            **fit.by_species,
            "equations": fit.equations,
            "valid": fit.valid,
            "problem": fit.problem,
            "fit_error": fit.fit_error,
            "growth": fit.growth,
            "interactions": fit.interactions,
            "equilibrium": rest and rest.abundances,
            "stable": rest and rest.stable,
            "return_rate": fit.return_rate and fit.return_rate._asdict(),
            "reactivity": fit.reactivity and fit.reactivity._asdict(),
            "interaction_matrix": fit.interaction_matrix.to_dict("index"),
        },
        provenance=fitted | _arguments(fit),
    )


def _arguments(fit: Fit) -> dict[str, object]:
    """The further arguments that make `fit` give this again, whether given or chosen."""
    model, priors = fit.model, fit.model.priors
    known = {
        "required": priors.required,
        "forbidden": priors.forbidden,
        "signs": [[*pair, sign] for pair, sign in priors.signs.items()],
        "affects": {name: list(affected) for name, affected in priors.affects.items()},
        "roles": priors.roles,
        "likely": [[*link, chance] for link, chance in priors.certain.likely.items()],
    }
    settings = {name: value for name, value in vars(fit.estimator).items() if value is not None}
    arguments: dict[str, object] = {
        "files": [path.name for path in fit.stream.files],
        "covariates": model.covariates,
        "topology": None if model.topology.mask(fit.species).all() else asdict(model.topology),
        "priors": {name: value for name, value in known.items() if len(value)},
        "method_settings": None if fit.estimator in ESTIMATORS else settings,
        "season": model.season or (NO_SEASON if calendar_unit(fit.stream) else None),
        "harmonics": model.season and model.harmonics,
        "immigration": model.immigration,
        "cut": model.cuts,
    }
    held: dict[str, object] = {"hold_covariates": model.hold_covariates} if model.covariates else {}
    return {name: value for name, value in arguments.items() if value} | held


def _tables(fit: Fit) -> dict[str, pd.DataFrame]:
    rest = fit.equilibrium
    matrix = fit.interaction_matrix.reset_index(names="effect on", allow_duplicates=True)
    own = {"equilibrium": rest.abundances if rest else np.nan, "fit_error": fit.fit_error}
    tables = {
        "interaction_matrix": as_named(matrix),
        "by_species": pd.DataFrame({"species": fit.species, **own, **fit.by_species}),
        "terms": fit.table,
        "smoothed": fit.smoothed,
        "residuals": fit.residuals,
    }
    if fit.discounted is not None and len(fit.discounted):
        tables["discounted"] = fit.discounted
    if (levels := fit.site_levels) is not None:
        tables["site_levels"] = as_named(levels.reset_index(allow_duplicates=True))
    shared = fit.process_correlation
    if shared is not None and np.triu(shared, 1).any():
        shared = shared.reset_index(names="species", allow_duplicates=True)
        tables["process_correlation"] = as_named(shared)
    return {name: table for name, table in tables.items() if table is not None}


def _figures(stream: Stream, fit: Fit) -> tuple[dict[str, Callable[[], Any]], dict[str, str]]:
    """With every caption. Where there are many species, their matrix leads."""
    figures: dict[str, Callable[[], Any]] = {}
    captions, states = dict(CAPTIONS), fit.log_likelihood is not None
    if not np.isnan(fit.growth).any():
        figures, pages = paged(
            "fit", fit.plot, STATES_CAPTION if states else CAPTIONS["fit"], stream
        )
        captions |= pages
    if np.nan_to_num(fit.interactions).any():
        matrix = {"interactions": fit.plot_interactions}
        figures = figures | matrix if len(fit.species) <= MOST_LISTED else matrix | figures
    if len(fit.species) > MOST_LISTED:
        captions["interactions"] = "Blue helps and red harms. Without a dot, the sign is open."
    if states:
        figures["residuals"] = fit.plot_residuals
    if fit.form.logarithmic:
        captions["interaction_matrix"] += " Add 1 to its diagonal for the matrix B of MAR(1)."
    return figures, captions


def _populations(stream: Stream) -> Any:
    from inference.plots.series import plot_populations

    return plot_populations(stream)


def _strongest(fit: Fit) -> str:
    """The effects whose intervals lie furthest from zero, for their width."""
    links = fit.table.query("term == 'interaction' and species != source and lower * upper > 0")
    clearness = (links["lower"] + links["upper"]).abs() / (links["upper"] - links["lower"])
    effects = [
        f"{row.source} {'helps' if row.lower > 0 else 'harms'} {row.species}"
        for row in links.loc[clearness.nlargest(MOST_NAMED).index].itertuples()
    ]
    return f"The clearest effects: {'; '.join(effects)}." if effects else ""


def _verdict(fit: Fit, unit: str | None) -> str:
    if not fit.valid:
        return f"This fit is not valid ({fit.status}). {fit.problem}"
    links = fit.table.query("term == 'interaction' and species != source")
    clear = ((links["lower"] > 0) | (links["upper"] < 0)).sum()
    name = "generalised Lotka–Volterra" if fit.form == "glv" else fit.form.label
    verdict = f"A {name} model, fitted to {fit.rows} rows ({fit.method} method)."
    if unit:
        verdict += f" Time is in {unit}s."
    if len(links):
        by_chance = round(0.05 * len(links))
        chance = f"; chance alone would give about {by_chance}" if by_chance > 1 else ""
        verdict += (
            f" Of the {len(links)} effects of one species on another, {clear} "
            f"{'has' if clear == 1 else 'have'} a 95% interval that excludes zero{chance}. "
            f"{NOT_A_WEB}"
        )
    return verdict
