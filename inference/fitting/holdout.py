"""Keeping the end of a stream from a fit, to score it on."""

import numpy as np

from inference.stats.least_squares import Mask
from inference.stream import Stream


def held_out_rows(stream: Stream, hold_out: float) -> Mask:
    """The last share ``hold_out`` of the rows of each replicate; never its first row."""
    if not 0 < hold_out < 1:
        raise ValueError(f"hold_out must be a share between 0 and 1, as 0.25 is, not {hold_out}")
    held = np.zeros(len(stream), dtype=bool)
    for span in stream.spans:
        rows = span.stop - span.start
        held[span.stop - min(round(hold_out * rows), rows - 1) : span.stop] = True
    if not held.any():
        raise ValueError(f"hold_out {hold_out:g} is less than one row of any replicate")
    return held
