"""What there is to show of a fit."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from inference.fitting import wording
from inference.fitting.fitter import ESTIMATORS
from inference.fitting.hold_out import between
from inference.fitting.result import Fit
from inference.plots.view import MOST_LISTED, paged
from inference.series.calendar import calendar_unit
from inference.series.seasons import NO_SEASON
from inference.showing.findings import Findings
from inference.showing.remarks import Doubt
from inference.showing.result import findings_of
from inference.showing.tables import as_named
from inference.stream import Stream
from inference.words import counted, listed

CAPTIONS = {
    "discounted": "The counts that all the others contradict, which the fit left out. Beside each "
    "is the abundance that the others imply.",
    "site_levels": "Each replicate's abundances, as a multiple of those in the equations.",
    "process_correlation": "How far the chance changes of two species go together, as under shared "
    "weather: 0 is not at all, and 1 wholly.",
    "terms": "Every fitted term with its 95% interval: the effect of the source on the growth of "
    "the species.",
    "interaction_matrix": "The effect of the column's species on the row's.",
    "by_species": "How closely the equations follow each species. A fit error of 0 is perfect, and "
    "1 is no better than “no change”.",
    "residuals": "How far each count lay from what the earlier rows predicted, in standard "
    "deviations. A right model leaves them unrelated, with 95% between −2 and 2.",
    "smoothed": "The true abundances, as far as all the counts together tell, with a 95% band.",
    "populations": "The abundances that were fitted.",
    "fit": "The fitted equations beside the data that they were fitted to.",
    "interactions": "Each effect of one species on the growth of another, or of itself. An "
    "interval that crosses zero leaves its sign open.",
}
ERRORS = {
    "observation_error": "The counting error is the scatter of a count about the truth, in logs: "
    "0.3 is about 30%.",
    "process_error": "The process error is the same for real change by chance, in one unit of "
    "time or one step of a discrete form.",
}
STATES_CAPTION = (
    "Judge the equations by the one-step predictions, each made from the earlier rows alone. The "
    "smoother estimates the true abundances from all rows, so it lies near the counts whether the "
    "equations are right or not."
)
MOST_EFFECTS = 6  # named in the conclusion
MOST_TERMS_SHOWN = 20  # those of four species
NOT_A_WEB = (
    "A clear effect is no proof of feeding: species that only share a food chain or a season get "
    "one too. “foodweb discover” tests who eats whom."
)


@findings_of.register
def fit_findings(fit: Fit) -> Findings:
    """What the species and the covariates do, the equations, and all that goes with them."""
    fitted = {"species": fit.species, "rows": fit.rows, "method": fit.method, "form": fit.form}
    scores = {"status": fit.status, "aic": fit.aic, "bic": fit.bic}
    if fit.log_likelihood is not None:
        fitted["observation"], scores["log_likelihood"] = fit.observation, fit.log_likelihood
    title, remarks, rest = f"{fit.form.label} fit", fit.remarks, fit.equilibrium
    terms, stability, appendix = fit.table, [], {"Methods": fit.methods}
    if fit.valid and any(each.code == "poor-fit" for each in remarks):
        title, conclusion = f"{title}: no better than “no change”", [_poor(fit)]
    elif fit.valid:
        conclusion = [_effects(fit, terms), *_forecasts(fit), *_covariates(fit, terms)]
        stability = wording.stability_lines(fit.stream, fit.model, fit.stability)
    else:
        title, invalid = f"{title}: NOT VALID ({fit.status})", f"fit is not valid ({fit.status})."
        conclusion, appendix = [f"This {invalid} {fit.fault}"], {}
        remarks = (Doubt("not-valid", f"this {invalid}"), *remarks)
    equations = wording.equations(terms, fit.model, fit.step)
    if len(terms) <= MOST_TERMS_SHOWN:
        conclusion.append(equations)
    else:
        appendix["Equations"] = equations
    (figures, captions), tables = _figures(fit), _tables(fit)
    # Abundances below zero are no equilibrium to show.
    columns = [
        name for name in tables["by_species"] if name != "equilibrium" or (rest and rest.feasible)
    ]
    return Findings(
        title=title,
        conclusion=[*conclusion, *stability],
        facts=fitted | scores,
        remarks=remarks,
        tables=tables,
        brief={name: {} for name in tables} | {"by_species": {name: name for name in columns}},
        shown={"by_species": itemgetter(columns)},
        figures=figures,
        captions=captions,
        doubtful=not fit.valid,
        appendix=appendix,
        details={
            **fit.by_species,
            "equations": "\n".join([equations, *stability]),
            "methods": appendix.get("Methods"),
            "held_out": fit.held_out and asdict(fit.held_out),
            "valid": fit.valid,
            "problem": fit.fault,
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


def draws_findings(fit: Fit, count: int, seed: int) -> Findings:
    """`Fit.draws`, with a row for each term of each draw."""
    table = fit.draws(count, seed=seed).melt(ignore_index=False).reset_index()
    return Findings(
        title="Draws of the terms",
        conclusion=[],
        tables={"draws": table.sort_values("draw", kind="stable")},
        brief={"draws": {}},
        captions={"draws": "Sets of terms that the data find plausible, each with its number."},
        provenance={"draws": count, "seed": seed},
    )


def _clear(terms: pd.DataFrame) -> pd.DataFrame:
    """Those whose intervals exclude zero; first those that lie furthest from it for their width."""
    clear = terms[(terms["lower"] > 0) | (terms["upper"] < 0)]
    nearness = (clear["upper"] - clear["lower"]) / (clear["lower"] + clear["upper"]).abs()
    return clear.loc[nearness.sort_values(kind="stable").index]


def _effects(fit: Fit, terms: pd.DataFrame) -> str:
    name = "generalised Lotka–Volterra (GLV)" if fit.form == "glv" else fit.form.label
    model = f"A {name} model of these {fit.rows:,} rows"
    links = terms.query("term == 'interaction' and species != source").dropna(subset="estimate")
    if links.empty:
        return f"{model}, with no effect of one species on another."
    clear, by_chance = _clear(links), round(0.05 * len(links))
    chance = f"; chance alone would give about {by_chance}" if by_chance > 1 else ""
    verdict = (
        f"{model} finds {len(clear) or 'none'} of {counted(len(links), 'effect')} of one species "
        f"on another to be clear (the 95% interval excludes zero{chance})."
    )
    if clear.empty:
        return verdict
    effects = "; ".join(
        f"{row.source} {'helps' if row.lower > 0 else 'harms'} {row.species}"
        for row in clear.head(MOST_EFFECTS).itertuples()
    )
    which = "The clearest" if len(clear) > MOST_EFFECTS else "Clearest first"
    return f"{verdict} {which if len(clear) > 1 else 'It is this'}: {effects}. {NOT_A_WEB}"


def _poor(fit: Fit) -> str:
    """In place of effects, covariates and stability, which such equations cannot show."""
    other = "glv" if fit.form.logarithmic else "gompertz"
    return (
        f"No effect of one species on another can be read from this fit: the {fit.form.label} "
        f"equations predict these {fit.rows:,} rows worse than repeating the last count does. "
        f"Another kind of equation may suit the community (--form {other}), or something that was "
        "not counted may drive it. The terms are given only for the record."
    )


def _forecasts(fit: Fit) -> Iterator[str]:
    if test := fit.held_out:
        answer = {
            "better": "The interactions improve forecasts.",
            "worse": "The interactions make forecasts worse, so take them as a description of the "
            "past at most.",
            "unclear": "It is open whether the interactions improve forecasts.",
        }[test.verdict]
        change = "within" if test.verdict == "unclear" else "beyond"
        yield (
            f"{answer} With the last quarter of the rows held out ({test.rows:,}), the error one "
            f"sample ahead is {test.error_ratio:.2f} times that of the same model without "
            f"them, a difference {change} chance."
        )
    elif (fit.model.free & between(fit.model)).any():
        yield "The rows are too few to test on held-out ones whether the interactions forecast."


def _covariates(fit: Fit, terms: pd.DataFrame) -> Iterator[str]:
    """One paragraph, with a sentence for each covariate that acts on growth."""
    sentences, idle = [], []
    for name, own in terms.query("term == 'covariate'").groupby("source", sort=False):
        clear = _clear(own)
        sides = {"raises": clear[clear["lower"] > 0], "lowers": clear[clear["upper"] < 0]}
        acts = [
            f"{verb} the growth of {listed(side['species'])}"
            for verb, side in sides.items()
            if len(side)
        ]
        if acts:
            sentences.append(f"{name} clearly {', and '.join(acts)}.")
        else:
            idle.append(str(name))
    if idle:
        sentences.append(f"No effect of {listed(idle)} is clear.")
    if sentences:
        beyond = ["That is beyond what the season explains."] if fit.model.season else []
        yield " ".join([*sentences, *beyond])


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
        "season": model.season or NO_SEASON,
        "harmonics": model.season and model.harmonics,
        "immigration": model.immigration,
        "cut": model.cuts,
    }
    reading = dict(fit.stream.options)
    held: dict[str, object] = {"hold_covariates": model.hold_covariates} if model.covariates else {}
    return {name: value for name, value in arguments.items() if value} | held | reading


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


def _figures(fit: Fit) -> tuple[dict[str, Callable[[], Any]], dict[str, str]]:
    """With every caption. Where there are many species, their matrix leads."""
    figures: dict[str, Callable[[], Any]] = {}
    captions, states = dict(CAPTIONS), fit.log_likelihood is not None
    if not np.isnan(fit.growth).any():
        figures, pages = paged(
            "fit", fit.plot, STATES_CAPTION if states else CAPTIONS["fit"], fit.stream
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
    captions["by_species"] += "".join(f" {ERRORS[name]}" for name in fit.by_species)
    if unit := calendar_unit(fit.stream):
        for name in ("by_species", "terms", "interaction_matrix"):
            captions[name] += f" Time is in {unit}s."
    return {**figures, "populations": partial(_populations, fit.stream)}, captions


def _populations(stream: Stream) -> Any:
    from inference.plots.series import plot_populations

    return plot_populations(stream)
