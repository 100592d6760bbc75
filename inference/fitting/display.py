"""A fit as people read it."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from inference.fitting.model import Model
from inference.stream import Array


def equations(table: pd.DataFrame, model: Model) -> str:
    """The equations, a term to a line, each beside its interval."""
    period = model.season
    lines: list[tuple[str, str]] = []
    for name, terms in table.groupby("species", sort=False):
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


def by_species(species: Sequence[str], results: Mapping[str, Array]) -> list[str]:
    """A line for each result that has a value for every species."""
    return [
        f"{name.replace('_', ' ').capitalize()}: "
        + ", ".join(f"{owner} {value:.3g}" for owner, value in zip(species, values, strict=True))
        for name, values in results.items()
    ]


def as_html(lines: Sequence[str], table: pd.DataFrame) -> str:
    """The table of terms under a title and further lines, with all text escaped."""
    title, *rest = map(escape, lines)
    table = table.rename(columns={"lower": "95% from", "upper": "to"})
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
