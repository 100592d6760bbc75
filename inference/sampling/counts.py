"""Abundances that are whole numbers of individuals."""

import numpy as np

from inference.showing.remarks import Choice
from inference.stream import Array, Stream
from inference.words import listed

SMALL = 10  # individuals; Poisson noise is then over 30%, and changes much with the count
OFTEN = 0.25  # the share of a species' counts above zero that must be small
ROUNDING = 1e-9  # of a count that was divided by its effort


def relative_effort(stream: Stream) -> Array:
    """Each row's sampling effort over the usual one, shape ``(rows, 1)``."""
    return np.ones((len(stream), 1)) if stream.effort is None else stream.effort[:, None]


def whole_counts(stream: Stream) -> Array:
    """The individuals that were counted, before any scaling by effort."""
    counts = stream.abundances * relative_effort(stream)
    if (broken := _fractional(counts)).any():
        row, column = np.argwhere(broken)[0]
        place = f"data row {row + 1}" if stream.lines is None else f"line {stream.lines[row]}"
        raise ValueError(
            f"--observation counts needs whole numbers of individuals, but {stream.species[column]}"
            f" is {counts[row, column]:.10g} on {place}. Give the counts as they were made, with "
            "--effort if that varied and --repeats sum for repeated samples; for densities or "
            "biomass use --observation lognormal"
        )
    return counts.round()


def small_counts(stream: Stream) -> list[str]:
    """The species that are often a few individuals, in a table of whole counts of samples."""
    counts = stream.abundances * relative_effort(stream)
    # Whoever counts births and deaths has a census, with no sampling noise.
    if stream.has_events or _fractional(counts).any():
        return []
    return [
        name
        for name, own in zip(stream.species, counts.T, strict=True)
        if (own > 0).any() and np.quantile(own[own > 0], OFTEN) < SMALL
    ]


def choose_observation(stream: Stream, given: str | None) -> tuple[str, tuple[Choice, ...]]:
    """The observation model that was given; or else ``counts`` for `small_counts`."""
    if given is not None or not (names := small_counts(stream)):
        return "lognormal" if given is None else given, ()
    reason = (
        "Poisson noise in the counts, because they are whole numbers and those of "
        f"{listed(names)} are often under {SMALL}"
    )
    return "counts", (Choice("observation", "counts", reason, "--observation lognormal"),)


def _fractional(counts: Array) -> Array:
    return np.asarray(np.abs(counts - counts.round()) > ROUNDING * counts)
