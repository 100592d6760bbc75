"""Which terms the data cannot determine, whatever the method, and why.

A term is undetermined if its source is zero whenever its species is present, or if the source
moves in step with others. A species' other terms can be fitted all the same.
"""

from dataclasses import dataclass, replace

import numpy as np

from inference.fitting.model import ModelSpec
from inference.fitting.steps import species_steps
from inference.stats.least_squares import Mask, dependent_columns
from inference.stream import Stream
from inference.words import listed

MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Identifiability:
    """What the data allow.

    Attributes:
        model: The model without as few terms as leave the rest unique, for an estimator to fit.
        undetermined: The terms to leave blank: those left out, and those that stand in for them.
        causes: Why, in sentences.
        unmet: Those of the terms that are between two species that never meet. They have no part
            in what was seen, so the others are as sure without them, and they have no cause.
    """

    model: ModelSpec
    undetermined: Mask
    causes: tuple[str, ...] = ()
    unmet: Mask | bool = False

    @property
    def notes(self) -> list[str]:
        """A sentence on the species that never meet, if there are any."""
        rows, columns = np.nonzero(np.atleast_2d(self.unmet))
        places = sorted({tuple(sorted(pair)) for pair in zip(rows, columns - 1, strict=True)})
        names = self.model.species
        pairs = listed(f"{names[one]} and {names[other]}" for one, other in places)
        return [f"The terms between species that never meet are blank: {pairs}."] if places else []


def identifiability(stream: Stream, model: ModelSpec, *, fits_zeros: bool) -> Identifiability:
    """Look at the sources of each species' terms, in the steps in which it is present."""
    all_zero, involved, redundant = np.zeros((3, *model.free.shape), dtype=bool)
    absent = (np.nan_to_num(stream.abundances) == 0).all(axis=0)
    all_zero[:, model.columns("interaction")] = absent
    independent: set[int] = set()
    for index, steps in enumerate(species_steps(stream, model)):
        present = steps.during[:, index] > 0 if fits_zeros else steps.present(index)
        if present.all() and id(steps) in independent:
            continue
        if present.all() and not dependent_columns(steps.sources)[0].any():
            independent.add(id(steps))
            continue
        columns = np.flatnonzero(model.free[index, : steps.sources.shape[1]])
        sources = steps.sources[present][:, columns]
        acting = sources.any(axis=0)
        # With too few steps everything depends on everything, and that is the cause to give.
        if len(sources) > acting.sum() > 0:
            all_zero[index, columns[~acting]] = True
            found = dependent_columns(sources[:, acting])
            involved[index, columns[acting]], redundant[index, columns[acting]] = found
    all_zero &= model.free
    if not (all_zero | involved).any():
        return Identifiability(model, all_zero)
    # A term that stands in for others takes their sum, to which its own bounds do not apply.
    lower, upper = (
        np.where(all_zero | redundant, 0.0, np.where(involved, far, bound))
        for bound, far in zip(model.bounds, (-np.inf, np.inf), strict=True)
    )
    causes = _zero_source_causes(model, all_zero) + _collinearity_causes(model, involved)
    causes = list(dict.fromkeys(causes))
    if len(causes) > MOST_NAMED:
        causes[MOST_NAMED:] = [f"There are {len(causes) - MOST_NAMED} more such cases."]
    unmet = np.zeros_like(all_zero)
    unmet[:, model.columns("interaction")] = ~absent
    allowed = replace(model, limits=(lower, upper))
    return Identifiability(allowed, all_zero | involved, tuple(causes), unmet & all_zero)


def _zero_source_causes(model: ModelSpec, all_zero: Mask) -> list[str]:
    causes = []
    for row, column in zip(*all_zero.nonzero(), strict=True):
        affected, (kind, source) = model.species[row], model.labels[column]
        if kind == "season":
            causes.append(f"The samples fall where the season's {source} wave cannot be seen.")
        elif kind == "covariate":
            causes.append(f"{source} is zero whenever {affected} is present.")
    return causes


def _collinearity_causes(model: ModelSpec, involved: Mask) -> list[str]:
    affected: dict[str, list[str]] = {}
    for name, terms in zip(model.species, involved, strict=True):
        sources = [
            "the season" if kind == "season" else source
            for (kind, source), tied in zip(model.labels, terms, strict=True)
            if tied and source
        ]
        if names := list(dict.fromkeys(sources)):
            alone = len(names) == 1 and terms[0]
            cause = "is constant" if alone else "move in step, or are constant"
            affected.setdefault(f"{' and '.join(names)} {cause}", []).append(name)
    return [
        f"The data cannot separate some terms of {', '.join(names)}: {cause}."
        for cause, names in affected.items()
    ]
