"""A fit as people read it."""

from typing import Any

import numpy as np
import pandas as pd

from inference.fitting.model import Form, ModelSpec
from inference.fitting.stability import NEUTRAL, Interval, Stability
from inference.series.calendar import duration_text
from inference.stream import Stream
from inference.words import listed

MOST_LISTED = 8
NOTABLE = 0.025  # a share of draws: one tail of an interval


def equations(table: pd.DataFrame, model: ModelSpec, step: float) -> str:
    """The equations, a term to a line, each beside its interval. ``step`` is a discrete form's."""
    lines: list[tuple[str, str]] = []
    for name, terms in table.groupby("species", sort=False):
        left, right = _opening(str(name), model.form, step)
        if terms["estimate"].isna().all():
            lines.append((f"{left} is undetermined", ""))
            continue
        lines.append((f"{left} = {right}(", ""))
        inflow, handling = (terms["term"] == kind for kind in ("immigration", "handling"))
        lines += [_line("    ", term, model) for term in terms[~inflow & ~handling].itertuples()]
        lines += [_line(") ", term, model) for term in terms[inflow].itertuples()] or [(")", "")]
        for term in terms[handling].itertuples():
            lines.append((f"D({name}) = 1 + h × ({_intake(table, model, str(name))})", ""))
            lines.append((f"    handling time h = {term.estimate:.4g}", _interval(term)))
    width = max((len(left) for left, right in lines if right), default=0)
    if width:
        lines.insert(0, ("", "95% interval"))
    return "\n".join(f"{left:<{width}}   {right}".rstrip() for left, right in lines)


def stability(stream: Stream, model: ModelSpec, found: Stability) -> list[str]:
    """The equilibrium, and a line for each measure of its stability."""
    step = duration_text(stream, found.step)
    drivers = {
        "covariates at their means": model.covariates,
        "the season at its mean": model.season,
    }
    conditions = " and ".join(text for text, fitted in drivers.items() if fitted)
    given = f" (with {conditions})" if conditions else ""
    if (rest := found.equilibrium) is None:
        return [f"No single equilibrium was found{given}."]
    pairs = list(zip(model.species, rest.abundances, strict=True))
    if found.return_rate is None or found.reactivity is None:
        lost = listed(name for name, value in pairs if value <= 0)
        return [
            f"The fitted equations have no equilibrium that holds every species{given}: {lost} "
            "would not be above zero. So they give no measure of stability."
        ]
    values = ", ".join(f"{name} {value:.4g}" for name, value in pairs)
    values = values if len(pairs) <= MOST_LISTED else "every species is above zero"
    doubt = ""
    if found.infeasible > NOTABLE:
        doubt = f" In {found.infeasible:.0%} of plausible fits, no equilibrium holds every species."
    returns = _verdict(
        found.return_rate,
        1,
        below="Under 1, so the equilibrium is stable.",
        at="The equilibrium is neutral: disturbances neither fade nor grow.",
        above="Over 1, so the equilibrium is not stable.",
        unclear="Under 1 is stable, and the data leave that open.",
    )
    reacts = _verdict(
        found.reactivity,
        0,
        below="Under 0, so every disturbance shrinks from the start.",
        at="No disturbance grows.",
        above="Over 0, so some disturbances grow at first.",
        unclear="The data leave open whether any grows.",
    )
    return [
        f"Equilibrium{given}: {values}.{doubt}",
        f"Return rate {_measure(found.return_rate, 1)}: in the long run, the share of a "
        f"disturbance that is left after each step of {step}. {returns}",
        f"Reactivity {_measure(found.reactivity, 0)}: the most that a disturbance's squared size "
        f"can grow in the first step. {reacts}",
    ]


def _opening(name: str, form: Form, step: float) -> tuple[str, str]:
    """The left of a species' equation, and what stands before the bracket on the right."""
    if form is Form.GOMPERTZ:
        return f"log {name}(t + {step:g})", f"log {name} + "
    if form is Form.RICKER:
        return f"{name}(t + {step:g})", f"{name} × exp"
    return f"d {name}/dt", f"{name} × "


def _intake(table: pd.DataFrame, model: ModelSpec, consumer: str) -> str:
    """A consumer's attack rates times its resources."""
    effects = table[(table["term"] == "interaction") & (table["source"] == consumer)]
    return " + ".join(
        f"{abs(term.estimate):.4g} {term.species}"
        for term in effects.itertuples()
        if (term.species, consumer) in model.feeding
    )


def _line(indent: str, term: Any, model: ModelSpec) -> tuple[str, str]:
    source = term.source
    if term.term == "season":
        source = f"{source[:3]}({2 * int(source[3:] or 1)}πt/{model.season:g})"
    elif term.term == "interaction":
        source = f"log {source}" if model.form.logarithmic else source
        for link in model.feeding:
            if set(link) == {term.species, term.source}:
                source += f" / D({link[1]})"
    if np.isnan(term.estimate):
        return f"{indent}+ ? {source}".rstrip(), "undetermined"
    left = f"{indent}{'-' if term.estimate < 0 else '+'} {abs(term.estimate):.4g} {source}"
    return left.rstrip(), _interval(term)


def _interval(term: Any) -> str:
    return "unknown" if np.isnan(term.lower) else f"[{term.lower:.3g}, {term.upper:.3g}]"


def _verdict(
    measure: Interval, edge: float, *, below: str, at: str, above: str, unclear: str
) -> str:
    if abs(measure.lower - edge) < NEUTRAL > abs(measure.upper - edge):
        return at
    return below if measure.upper < edge else above if measure.lower > edge else unclear


def _measure(measure: Interval, edge: float) -> str:
    """With enough decimals to show the width of its interval, and on which side of ``edge``."""
    width = measure.upper - measure.lower
    if np.isnan(width):
        return f"{measure.estimate:.4g} (no interval)"
    finest = min(width, 10 * abs(measure.lower - edge), 10 * abs(measure.upper - edge))
    decimals = int(np.clip(2 - np.log10(finest), 2, 6)) if finest > NEUTRAL else 2
    return "{} [{}, {}]".format(*(f"{round(each, decimals) + 0.0:.7g}" for each in measure))
