"""What there is to show of a fit."""

from functools import partial

import numpy as np

from inference.fitting import Fit
from inference.rate_fit import RateFit
from inference.rotation import Rotation
from inference.stream import Stream
from scenarios.reporting.findings import Findings
from scenarios.reporting.stream import populations

CAPTIONS = {
    "terms": "Every fitted term with its 95% interval. “species” is the affected one.",
    "smoothed": "The true abundances, as far as all the counts together tell, with a 95% band.",
    "populations": "The abundances that were fitted.",
    "fit": "The fitted equations beside the data that they were fitted to.",
    "interactions": "An interval that crosses zero leaves the sign of that effect open.",
}
NOT_A_WEB = (
    "A term whose interval excludes zero is not proof of feeding: species that only share a food "
    "chain or a season get one too. “foodweb discover” tests who eats whom."
)


def fit_findings(stream: Stream, fit: Fit) -> Findings:
    """The findings of ``fit``, which was made from ``stream``."""
    figures = {} if np.isnan(fit.growth).any() else {"fit": fit.plot}
    if np.nan_to_num(fit.interactions).any():
        figures["interactions"] = fit.plot_interactions
    fitted = {"species": fit.species, "rows": fit.rows, "method": fit.method, "form": fit.form}
    scores = {"status": fit.status, "aic": fit.aic, "bic": fit.bic}
    tables, rest, title = {"terms": fit.table}, fit.equilibrium, f"{fit.form.label} fit"
    if (smoothed := fit.smoothed) is not None:
        tables["smoothed"] = smoothed
        scores |= {"log_likelihood": fit.log_likelihood, **fit.by_species}
    invalid = [] if fit.valid else [f"this fit is not valid ({fit.status}). {fit.problem}"]
    return Findings(
        title=title if fit.valid else f"{title}: NOT VALID ({fit.status})",
        conclusion=[_verdict(fit), fit.equations, *filter(None, [fit.quality]), *fit.advice],
        facts=fitted | scores,
        warnings=[*invalid, *fit.warnings],
        caveats=fit.caveats,
        notes=fit.notes,
        tables=tables,
        brief={"terms": {}, "smoothed": {}},  # The equations and the figure hold the same numbers.
        figures={**figures, "populations": partial(populations, stream)},
        captions=CAPTIONS,
        details={
            "valid": fit.valid,
            "problem": fit.problem,
            "fit_error": fit.fit_error,
            "advice": fit.advice,
            "growth": fit.growth,
            "interactions": fit.interactions,
            "equilibrium": rest and rest.abundances,
            "stable": rest and rest.stable,
        },
        provenance=fitted,
    )


def rate_findings(rates: RateFit) -> Findings:
    """The findings of birth and death rates fitted to counts."""
    return Findings(
        title="Birth and death rates",
        conclusion=[rates.summary],
        tables={"rates": rates.table},
        figures={"rates": rates.plot},
        captions={
            "rates": "The relative error (RE) of rates fitted to counts, beside that of Poisson "
            "noise."
        },
        details={"rates": {"max_re": rates.max_re, "scores": rates.table}},
    )


def rotation_findings(rotation: Rotation) -> Findings:
    """The findings of each pair's rotation in its phase plane."""
    return Findings(
        title="Rotation",
        conclusion=[],
        tables={"rotation": rotation.table},
        figures={"rotation": rotation.plot},
        captions={
            "rotation": "A path that turns anticlockwise means that the species on the x-axis "
            "peaks first. Lags add up along a food chain, so a plant can seem to follow a "
            "predator that it never meets."
        },
    )


def _verdict(fit: Fit) -> str:
    if not fit.valid:
        return f"This fit is not valid ({fit.status}). {fit.problem}"
    links = fit.table.query("term == 'interaction' and species != source")
    clear = ((links["lower"] > 0) | (links["upper"] < 0)).sum()
    name = "generalised Lotka–Volterra" if fit.form == "glv" else fit.form.label
    verdict = f"A {name} model, fitted to {fit.rows} rows ({fit.method} method)."
    if len(links):
        verdict += (
            f" Of the {len(links)} effects of one species on another, {clear} have a 95% interval "
            f"that excludes zero. {NOT_A_WEB}"
        )
    return verdict
