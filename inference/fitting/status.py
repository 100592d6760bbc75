"""Whether the data determine a fit."""

from enum import StrEnum

import numpy as np

from inference.fitting.estimate import Estimate
from inference.fitting.identifiability import Identifiability
from inference.shares import SHARES
from inference.stream import Array, Stream

# A species has died out if its last absence is this many times as long as any it came back from.
FINAL_ABSENCE = 2
UNMET = "Some species never meet, so the terms between them are undetermined."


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


def extinction_notes(stream: Stream) -> tuple[str, ...]:
    """An extinction is data like any other, but the user should know of it."""
    extinct = ", ".join(extinct_species(stream))
    return (f"Absent from the end of every series, as if died out: {extinct}.",) if extinct else ()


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
