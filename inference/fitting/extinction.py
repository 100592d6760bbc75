"""Telling an extinction from a species that is now and then below detection."""

import numpy as np

from inference.stream import Array, Stream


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
