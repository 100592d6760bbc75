"""Each candidate's rates fitted to the counted births and deaths, and scored on other steps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from inference.comparing.scores import Score, largest
from inference.event_rates import EventRates, relative_error
from inference.fitting.counts import CountFitter
from inference.stream import Array, Stream
from inference.words import listed

HOLD_OUT = 0.25  # of each replicate's window, where too little lies outside it


@dataclass(frozen=True, eq=False)
class CountScores:
    """The predictions of rates that were fitted to counts, on steps that were kept from the fit.

    Attributes:
        steps: Those steps.
        predicted: By candidate, laid out as ``steps.observed``. One without a fit is missing.
        constant: The same for one constant rate for each individual of a species.
        whole_window: Whether the steps are all those of the window, or only its last `HOLD_OUT`.
        notes: Why a candidate has no fit.
    """

    steps: EventRates
    predicted: Mapping[str, Array]
    constant: Array
    whole_window: bool
    notes: tuple[str, ...]

    def re(self, name: str) -> Array:
        """A candidate's relative errors, laid out as `Score.re`."""
        return self._errors(self.predicted.get(name, np.full_like(self.constant, np.nan)))

    @property
    def constant_re(self) -> Array:
        """The same for the constant rates."""
        return self._errors(self.constant)

    def max_re(self, name: str) -> float:
        """A candidate's largest relative error of any rate."""
        return largest(self.re(name))

    def along(self, predicted: Array, replicate: int, time: Array) -> Array:
        """Predictions for the steps of a replicate that end at these times; NaN if not held out."""
        own = self.steps.replicate == replicate
        _, known, wanted = np.intersect1d(self.steps.time[own], time, return_indices=True)
        values = np.full((len(predicted), len(time), predicted.shape[2]), np.nan)
        values[:, wanted] = predicted[:, own][:, known]
        return values

    def _errors(self, predicted: Array) -> Array:
        return relative_error(self.steps.observed, predicted, axis=1)


def score_counts(scores: Mapping[str, Score], settled: Stream, window: Stream) -> CountScores:
    """Fit the rates on each candidate's links.

    If the ``window`` is at most half of the ``settled`` stream, it is held out, so that these rates
    and the GLV's are scored on the same steps. Otherwise only the end of it is.
    """
    steps, whole_window = EventRates.of(settled), 2 * len(window) <= len(settled)
    first, last = window.time[np.array([(span.start, span.stop - 1) for span in window.spans])].T
    if not whole_window:
        first = last - HOLD_OUT * (last - first)
    held = (steps.time > first[steps.replicate]) & (steps.time <= last[steps.replicate])
    species, fitter = settled.species, CountFitter(settled.species, steps, held)
    predicted: dict[str, Array] = {}
    refused: dict[str, list[str]] = {}
    for name, score in scores.items():
        if score.fit:
            try:
                predicted[name] = fitter.held_out(fitter.fit(score.fit.topology.mask(species)))
            except ValueError as error:
                refused.setdefault(str(error), []).append(f'"{name}"')
    notes = [f"No rates from counts for {listed(names)}: {why}." for why, names in refused.items()]
    if predicted and not (steps.observed[:, held] > 0).any():
        notes.append(
            "The rates from counts have no score: no event was counted in the steps held out."
        )
    return CountScores(steps.take(held), predicted, fitter.constant(), whole_window, tuple(notes))
