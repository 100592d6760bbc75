"""Whether the data determine a fit, and if not, which of its terms they leave open and why.

Whatever the method, a term is undetermined if its source is zero whenever its species is present,
or if the source moves in step with others. A species' other terms can be fitted all the same.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from inference.fitting.estimate import Estimate
from inference.fitting.model import ModelSpec
from inference.fitting.steps import species_steps
from inference.showing.remarks import Note
from inference.stats.least_squares import Mask, dependent_columns
from inference.stream import SHARES, Array, Stream
from inference.words import listed

MOST_NAMED = 5

# A species has died out if its last absence is this many times as long as any it came back from.
FINAL_ABSENCE = 2
UNMET = "Some species never meet, so the terms between them are undetermined."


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
    def notes(self) -> list[Note]:
        """A sentence on the species that never meet, if there are any."""
        rows, columns = np.nonzero(np.atleast_2d(self.unmet))
        places = sorted({tuple(sorted(pair)) for pair in zip(rows, columns - 1, strict=True)})
        names = self.model.species
        pairs = listed(f"{names[one]} and {names[other]}" for one, other in places)
        text = f"The terms between species that never meet are blank: {pairs}."
        return [Note("never-meet", text)] if places else []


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


class Status(StrEnum):
    """Whether a fit can be trusted."""

    OK = "ok"
    TOO_SHORT = "too short"
    RANK_DEFICIENT = "rank deficient"
    EXTINCT = "extinct species"
    NOT_CONVERGED = "not converged"
    SHARES = "shares of a total"


def judge(stream: Stream, estimate: Estimate, allowed: Identifiability) -> tuple[Status, str]:
    """The status, and the reason for any but ``ok``."""
    if stream.shares:
        return Status.SHARES, SHARES
    if estimate.pairs < estimate.needed.max():
        return Status.TOO_SHORT, (
            f"The stream has {estimate.pairs} pairs of consecutive complete samples; "
            f"this topology needs at least {estimate.needed.max()}.{_scarcest(stream)}"
        )
    counts = zip(stream.species, estimate.used, estimate.needed, strict=True)
    sparse = {name: f"{name} has {used} of {least}" for name, used, least in counts if used < least}
    if lost := [name for name in extinct_species(stream) if name in sparse]:
        return Status.EXTINCT, (
            f"Never present, or died out too soon to be fitted: {', '.join(lost)}. "
            "--species chooses the others."
        )
    if sparse:
        return Status.TOO_SHORT, (
            f"Zeros and gaps leave fewer steps than are needed: {', '.join(sparse.values())}."
        )
    if estimate.failure:
        return Status.NOT_CONVERGED, estimate.failure
    causes = list(allowed.causes)
    blank = zip(stream.species, estimate.terms, strict=True)
    if names := [name for name, terms in blank if np.isnan(terms).any()]:
        causes.append(
            f"The data cannot separate the terms of {', '.join(names)}: "
            "a species or a driver is constant, or moves in step with others."
        )
    if causes or (allowed.undetermined != allowed.unmet).any():
        return Status.RANK_DEFICIENT, " ".join(causes) or "A species is never present."
    return Status.OK, ""


def extinction_notes(stream: Stream) -> list[Note]:
    """An extinction is data like any other, but the user should know of it."""
    extinct = ", ".join(extinct_species(stream))
    text = f"Absent from the end of every series, as if died out: {extinct}."
    return [Note("died-out", text)] if extinct else []


def extinct_species(stream: Stream) -> list[str]:
    """The species that have died out by the end of every replicate."""
    return [
        name
        for index, name in enumerate(stream.species)
        if all(_has_died_out(stream.abundances[span, index]) for span in stream.spans)
        and not np.isnan(stream.abundances[:, index]).all()
    ]


def _has_died_out(abundance: Array) -> bool:
    abundance = abundance[~np.isnan(abundance)]
    present = np.flatnonzero(abundance)
    if not len(present):
        return True
    longest_earlier = np.diff(present).max(initial=1) - 1
    return bool(len(abundance) - 1 - present[-1] > max(FINAL_ABSENCE * longest_earlier, 1))


def _scarcest(stream: Stream) -> str:
    """The species whose missing counts cost the rows, if there is one."""
    counts = (~np.isnan(stream.abundances)).sum(axis=0)
    if 2 * counts.min() >= counts.max():
        return ""
    return (
        f" {stream.species[counts.argmin()]} is counted in only {counts.min()} of {len(stream)} "
        "rows: leave it out with --species, or use --zero if an empty cell means none."
    )
