"""Which part of a stream is measured."""

PUBLISHED_STEPS = 200


def window_start(end: float, change: float, transient: float) -> float:
    """The time after which a run is measured.

    Args:
        end: The time of its last row.
        change: The time of its start, or of the last beginning or end of an intervention.
        transient: How long it takes to settle; 0 if that is not known.
    """
    published = max(change, end - PUBLISHED_STEPS)
    return max(transient, min(change + transient, published)) if transient else published
