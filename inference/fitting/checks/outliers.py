"""The few steps that dominate a fit's error: a slipped digit, a dilution, an inoculation."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from inference.fitting.result import Fit
from inference.fitting.simulation import Course
from inference.fitting.steps import Steps
from inference.series.abundances import covariate_values
from inference.series.calendar import time_text
from inference.showing.remarks import Doubt, Remark
from inference.stats.intervals import critical_value
from inference.stats.least_squares import Array, Mask, predictions
from inference.stream import Rows, Stream
from inference.words import counted, listed

LEAST_JUMP = 0.4  # in logarithms: a factor of 1.5
FROM_ZERO = 2.0  # the change from zero to any abundance, as a multiple of the mean of the two
STANDARD_ERRORS = 5  # of a step's prediction from the ordinary steps
# The chance of a false alarm where few steps show the scatter.
SIGNIFICANCE = 0.005
FEW = 0.4  # of the steps; a culture that is diluted at every third sample stays within it
DOMINANT = 0.5  # of a species' squared error
GRADUAL = 0.2  # of a step's error, in its neighbour
ACCOUNTED = 0.1  # of a change, which counted events may leave to immigrants
LEAST_DOF = 4  # beyond the terms, for the ordinary steps to show their scatter
NEIGHBOURHOOD = 5  # steps; their median ignores both steps of a wrong value
MOST_NAMED = 6
MOST_CUTS = 60
MOST_RUN = 200


def outlying_moves(fit: Fit, each: list[Steps]) -> dict[tuple[int, int], dict[str, bool]]:
    """By the two rows of each such step: the species that moved in it, and whether each rose."""
    moves: dict[tuple[int, int], dict[str, bool]] = {}
    for index, steps in enumerate(each):
        outlying = _outlying(fit, steps, index)
        before, after = (rows[outlying] for rows in steps.rows)
        if len(before) and _missed(fit, steps, np.flatnonzero(outlying)[:MOST_RUN], index):
            rises = steps.change(index)[outlying] > 0
            for first, last, rose in zip(before, after, rises, strict=True):
                moves.setdefault((first, last), {})[fit.species[index]] = rose
    return moves


def outlying_steps(fit: Fit, each: list[Steps]) -> Iterator[Remark]:
    """Name the lines, and say how to leave them out."""
    stream, moves = fit.stream, outlying_moves(fit, each)
    # A wrong value spoils the steps on both sides, in opposite ways; an event spoils one step.
    leaving = {first: rises for (first, _), rises in moves.items()}
    strays = {
        last: names
        for (_, last), rises in sorted(moves.items())
        if (
            names := [
                name for name in rises if leaving.get(last, {}).get(name) == (not rises[name])
            ]
        )
    }
    beside = [step for step in moves if set(step) & set(strays)]
    if strays:
        yield Doubt(
            "stray-values",
            f"The error is dominated by {counted(len(strays), 'stray value')} of "
            f"{_names(strays.values())}, far from the neighbours: {places(stream, list(strays))}. "
            f"Correct the table, or start afresh there with {_cut(stream, beside)}.",
        )
    if jumps := sorted(moves.keys() - beside):
        yield Doubt(
            "jumps",
            f"The error is dominated by {counted(len(jumps), 'jump')} in "
            f"{_names(moves[step] for step in jumps)}, fitted as growth. That looks like a "
            "dilution, a harvest, an inoculation or a wrong "
            f"value, just before {places(stream, [last for _, last in jumps])}. Start "
            f"afresh there with {_cut(stream, jumps)}.",
        )


def _outlying(fit: Fit, steps: Steps, index: int) -> Mask:
    """The steps that the species' other steps fail to predict, if they dominate its error."""
    used, change = _changes(fit, steps, index)
    found = np.zeros(len(steps), dtype=bool)
    free = fit.model.free[index, : steps.sources.shape[1]]
    if (most := int(min(FEW * used.sum(), used.sum() - free.sum() - LEAST_DOF))) < 1:
        return found
    change, durations = change[used], steps.durations[used]
    suspect = _unlike_neighbours(change, durations, most)
    suspect &= ~_counted(fit.stream, steps, index)[used]
    if not suspect.any():
        return found
    # A wrong value would put its own steps so far out that anything could be predicted there.
    sources = steps.sources[used]
    sources[suspect, 1 + index] = _running_median(sources[:, 1 + index], "edge")[suspect]
    design = sources[:, free] * durations[:, None]
    counting = _counting_variance(steps.before[used, index], steps.after[used, index])
    # Suspects that the ordinary steps do predict join them, until none is left to clear.
    while True:
        predicted, leverage = predictions(design, change, ~suspect)
        residuals = change - predicted
        residual_dof = (~suspect).sum() - free.sum()
        scatter = np.square(residuals[~suspect]).sum() / residual_dof
        # Chance builds up over a long step.
        scatter *= np.maximum(durations / np.median(durations), 1)
        spread = np.sqrt(scatter * (1 + leverage) + counting)
        threshold = max(
            STANDARD_ERRORS, float(critical_value(1 - SIGNIFICANCE / len(change), residual_dof))
        )
        far = suspect & (np.abs(residuals) > np.maximum(threshold * spread, LEAST_JUMP))
        if (far == suspect).all():
            break
        suspect = far
    suspect &= ~_gradual(residuals, spread)
    errors = [np.square(residuals)]
    if fit.estimator.fits_zeros:  # Its errors are in abundances, not in logarithms.
        errors.append(np.square(residuals * steps.during[used, index] / durations))
    found[used] = suspect & any(each[suspect].sum() > DOMINANT * each.sum() for each in errors)
    return found


def _changes(fit: Fit, steps: Steps, index: int) -> tuple[Mask, Array]:
    """The steps to look at, and the change of the log abundance in each."""
    before, after, used = steps.before[:, index], steps.after[:, index], steps.present(index)
    change = np.zeros(len(steps))
    change[used] = steps.log_change(index, used)
    if fit.estimator.fits_zeros and not fit.model.immigration:
        # Near the limit of detection such steps are too small to matter.
        crossing = (before == 0) != (after == 0)
        slopes = (steps.change(index) / steps.durations)[crossing]
        if slopes @ slopes > DOMINANT * fit.estimate.squared_errors[index]:
            used, change[crossing] = used | crossing, FROM_ZERO * np.sign(slopes)
    return used, change


def _unlike_neighbours(change: Array, durations: Array, most: int) -> Mask:
    """The ``most`` steps furthest from the running median of the rates (Hampel's filter)."""
    deviation = np.abs(change - durations * _running_median(change / durations, "reflect"))
    return deviation > max(LEAST_JUMP, np.partition(deviation, -most - 1)[-most - 1])


def _running_median(values: Array, ends: Literal["edge", "reflect"]) -> Array:
    padded = np.pad(values, NEIGHBOURHOOD // 2, mode=ends)
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, NEIGHBOURHOOD), axis=1)


def _counted(stream: Stream, steps: Steps, index: int) -> Mask:
    """The steps whose change is the births less the deaths that were counted in them."""
    net = (stream.events("births") - stream.events("deaths"))[steps.rows[1], index]
    change = steps.change(index)
    return np.abs(change - net) < ACCOUNTED * np.abs(change)


def _gradual(residuals: Array, spread: Array) -> Mask:
    """The steps whose neighbour strays the same way, as in a crash that the form cannot follow."""
    beside = np.maximum(*(np.roll(residuals, side) * np.sign(residuals) for side in (-1, 1)))
    return beside > np.maximum(GRADUAL * np.abs(residuals), STANDARD_ERRORS / 2 * spread)


def _counting_variance(before: Array, after: Array) -> Array:
    """What Poisson noise adds to a change, if one individual is the least difference seen."""
    individual = np.diff(np.unique(np.concatenate([[0], before, after]))).min()
    return individual / np.where(before > 0, before, after) + individual / np.where(
        after > 0, after, before
    )


def _missed(fit: Fit, steps: Steps, chosen: Rows, index: int) -> bool:
    """Whether the fitted equations miss these steps too; a sharp crash is no outlier to them."""
    stream, rows = fit.stream, np.array(steps.rows)[:, chosen]
    offsets = steps.offsets[None, chosen]
    course = Course(stream.time[rows], covariate_values(stream)[rows], fit.ceiling, offsets)
    starts, ends = steps.before[chosen], stream.abundances[rows[1]]
    if (levels := fit.estimate.levels) is not None:
        starts, ends = [starts, ends] / np.exp(levels[stream.replicate[rows[0]]])
    run, seen = fit.run(starts, course)[-1, :, index], ends[:, index]
    return not (np.maximum(run, seen) < np.exp(LEAST_JUMP) * np.minimum(run, seen)).all()


def _names(groups: Iterable[Iterable[str]]) -> str:
    return ", ".join(dict.fromkeys(name for group in groups for name in group))


def _cut(stream: Stream, steps: list[tuple[int, int]]) -> str:
    times = [f"{time:.10g}" for time in np.unique(stream.time[[last for _, last in steps]])]
    option = f"--cut {','.join(times[:MOST_CUTS])}"
    return option if len(times) <= MOST_CUTS else f"{option} and so on"


def places(stream: Stream, rows: list[int]) -> str:
    """Where a user finds these rows."""
    named = [
        (f"data row {row + 1}" if stream.lines is None else f"line {stream.lines[row]}")
        + f" ({time_text(stream, stream.time[row])})"
        for row in rows
    ]
    return listed(named, MOST_NAMED)
