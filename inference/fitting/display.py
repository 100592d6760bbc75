"""A fit as people read it."""

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from inference.fitting.result import Fit


def heading(fit: "Fit") -> list[str]:
    """The method and the verdict, then the reason if the fit is not valid."""
    title = f"GLV fit ({fit.method}, {fit.rows} rows)"
    if fit.valid:
        return [f"{title}: {fit.status}"]
    return [f"{title}: NOT VALID ({fit.status})", fit.problem]


def as_text(fit: "Fit") -> str:
    """The verdict, the equations and what qualifies them."""
    return "\n".join([*heading(fit), equations(fit), *fit.notes, *fit.caveats])


def equations(fit: "Fit") -> str:
    """The equations, a term to a line, each beside its interval."""
    period = fit._workings.model.season
    lines: list[tuple[str, str]] = []
    for name, terms in fit.table.groupby("species", sort=False):
        if terms["estimate"].isna().any():
            lines.append((f"d {name}/dt is undetermined", ""))
            continue
        lines.append((f"d {name}/dt = {name} × (", ""))
        inflow = terms["term"] == "immigration"
        lines += [_line("    ", term, period) for term in terms[~inflow].itertuples()]
        lines += [_line(") ", term, period) for term in terms[inflow].itertuples()] or [(")", "")]
    width = max((len(left) for left, right in lines if right), default=0)
    if width:
        lines.insert(0, ("", "95% interval"))
    return "\n".join(f"{left:<{width}}   {right}".rstrip() for left, right in lines)


def as_html(fit: "Fit") -> str:
    """The table of terms under the verdict, with all text escaped."""
    title, *rest = (escape(line) for line in (*heading(fit), *fit.notes, *fit.caveats))
    table = fit.table.rename(columns={"lower": "95% from", "upper": "to"})
    cells = table.to_html(index=False, escape=True, na_rep="–", float_format="{:.4g}".format)
    # Jupyter would typeset the text between two dollar signs as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p>{'<br>'.join([f'<strong>{title}</strong>', *rest])}</p>{cells}</div>"
    )


def _line(indent: str, term: Any, period: float | None) -> tuple[str, str]:
    source = f"{term.source}(2πt/{period:g})" if term.term == "season" else term.source
    left = f"{indent}{'-' if term.estimate < 0 else '+'} {abs(term.estimate):.4g} {source}"
    if np.isnan(term.lower):
        return left.rstrip(), "unknown"
    return left.rstrip(), f"[{term.lower:.3g}, {term.upper:.3g}]"
