"""Whether a fit can be trusted."""

from enum import StrEnum

import numpy as np

from inference.fitting.estimate import Estimate
from inference.stream import Array, Stream


class Status(StrEnum):
    """Whether a fit can be trusted."""

    OK = "ok"
    TOO_SHORT = "too short"
    RANK_DEFICIENT = "rank deficient"
    EXTINCT = "extinct species"
    NOT_CONVERGED = "not converged"


def judge(stream: Stream, estimate: Estimate) -> tuple[Status, str]:
    """The status, and the reason for any but ``ok``."""
    if estimate.pairs < estimate.needed.max():
        return Status.TOO_SHORT, (
            f"The stream has {estimate.pairs} pairs of consecutive complete samples; "
            f"this topology needs at least {estimate.needed.max()}."
        )
    if extinct := extinct_species(stream):
        return Status.EXTINCT, f"Died out or never present: {', '.join(extinct)}."
    counts = zip(stream.species, estimate.used, estimate.needed, strict=True)
    if sparse := [f"{name} has {used} of {least}" for name, used, least in counts if used < least]:
        return Status.TOO_SHORT, (
            f"Zeros and gaps leave fewer steps than are needed: {', '.join(sparse)}."
        )
    if estimate.failure:
        return Status.NOT_CONVERGED, estimate.failure
    growth = zip(stream.species, estimate.terms[:, 0], strict=True)
    if undetermined := [name for name, value in growth if np.isnan(value)]:
        return Status.RANK_DEFICIENT, (
            f"The data cannot separate the terms of {', '.join(undetermined)}: "
            "a species or a driver is constant, or moves in step with others."
        )
    return Status.OK, ""


def extinct_species(stream: Stream) -> list[str]:
    """The species that have died out by the end of every replicate."""
    return [
        name
        for index, name in enumerate(stream.species)
        if all(_has_died_out(stream.abundances[span, index]) for span in stream.spans)
        and not np.isnan(stream.abundances[:, index]).all()
    ]


def _has_died_out(abundance: Array) -> bool:
    """It ends at zero, and is either mostly zero or never came back from so long an absence."""
    abundance = abundance[~np.isnan(abundance)]
    present = np.flatnonzero(abundance)
    if not len(present):
        return True
    final_absence = len(abundance) - 1 - present[-1]
    longest_earlier = np.diff(present).max(initial=1) - 1
    mostly_absent = 2 * len(present) < len(abundance)
    return bool(final_absence > (0 if mostly_absent else max(longest_earlier, 1)))
