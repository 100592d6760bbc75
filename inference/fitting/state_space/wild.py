"""The odd count that all the others contradict, such as a slipped digit or a failed sample."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from inference.fitting.state_space.likelihood import Filter
from inference.fitting.state_space.observation import CENSORED, MISSING, POISSON
from inference.fitting.state_space.search import Optimum
from inference.stats.intervals import critical_value
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream

CHANCE = 0.005  # that a table without a wild value loses one
LEAST_MISS = np.log(3)  # A real population can halve and recover; a slipped digit is tenfold.
FEWEST_COUNTS = 10  # of a species, to show its scatter
MOST_WILD = 0.1  # the share of a species' counts that may be wild; at least one may
TRIMMED = 0.623  # the mean square of standard normal values, without the largest tenth
EFFICIENCY = 0.7  # of that trimmed mean, in degrees of freedom for each count
SUDDEN = 0.9  # of the χ² for a real, sudden change nearby, which a wild value's must reach
REACH = 2  # rows within which one wild value can make others look wild
PASSES = 12
SPIKE = 6.0  # times a species' median change, to each neighbour: four standard deviations


@dataclass(frozen=True, eq=False)
class WildValues:
    """The counts that a fit leaves out.

    Attributes:
        cells: Which, shape ``(rows, species)``.
        log_likelihood: Theirs, as rare errors of the size that they have. It keeps fits that leave
            out different counts comparable.
    """

    cells: Mask
    log_likelihood: float = 0.0

    @classmethod
    def of(cls, optimum: Optimum, stream: Stream) -> "WildValues":
        """Those that lie too far from what all other counts predict, taken out worst first.

        The stream is the one fitted, with any counts that were held back from the fit.
        """
        posterior, counts = optimum.posterior, optimum.posterior.observations
        grid = posterior.rules.of_stream(
            stream, posterior.filter.grid.sites[posterior.filter.grid.places]
        )
        data, places, run = grid.data, grid.places, Filter(posterior.rules, grid)
        used = data.kind[places] != MISSING
        level = 1 - CHANCE / used.sum()
        least = np.square(critical_value(level, EFFICIENCY * optimum.degrees_of_freedom))
        eligible = _followed(used, data.length[places] == 0) & (counts >= FEWEST_COUNTS)
        cells, log_likelihood = np.zeros_like(used), 0.0
        for _ in range(PASSES):
            squares, misses = _deletions(run, optimum, used & ~cells)
            suspect = eligible & (squares > least) & (misses > LEAST_MISS)
            suspect &= cells.sum(axis=0) < MOST_WILD * counts
            if not suspect.any():
                break
            squares = squares * suspect
            worst = suspect & (
                squares == maximum_filter1d(squares.max(axis=1), 2 * REACH + 1)[:, None]
            )
            whole = np.where(data.kind[places] == POISSON, data.y[places] + 1, 1)
            widths = np.sqrt(2 * np.pi * np.exp(1)) * misses[worst] * whole[worst]
            cells, log_likelihood = (
                cells | worst,
                log_likelihood - np.log(used.sum() * widths).sum(),
            )
            kind = data.kind.copy()
            kind[places] = np.where(cells, MISSING, kind[places])
            run = Filter(posterior.rules, replace(grid, data=data._replace(kind=kind)))
        return cls(cells, float(log_likelihood))


def spikes(stream: Stream) -> Mask:
    """The counts that stand far above both their neighbours, or far below.

    A first fit does without them, since it could bend until it explained them.
    """
    found = np.zeros(stream.abundances.shape, dtype=bool)
    for own, counts in zip(found.T, stream.abundances.T, strict=True):
        if len(rows := np.flatnonzero(counts > 0)) < FEWEST_COUNTS:
            continue
        changes = np.diff(np.log(counts[rows])) * (joined := np.diff(stream.replicate[rows]) == 0)
        if joined.any():
            least = max(SPIKE * np.median(np.abs(changes[joined])), LEAST_MISS)
            signs = np.sign(changes) * (np.abs(changes) > least)
            own[rows[1:-1]] = signs[:-1] * signs[1:] < 0
            own &= own.sum() <= MOST_WILD * len(rows)
    return found


@np.errstate(all="ignore")
def _deletions(run: Filter, optimum: Optimum, used: Mask) -> tuple[Array, Array]:
    """Each count's χ² against all the others, and how far its log is from what they predict.

    The χ² is in units of the species' ordinary ones, since a wild value widens the fitted errors.
    It is 0 where a lasting change, such as a crash or a dilution, explains the counts better.
    """
    run.run(optimum.parameters)
    smoothed, places = run.smooth(), run.grid.places
    misses = np.nan_to_num(np.abs(smoothed.score / smoothed.information))[places]
    squares = misses * np.abs(smoothed.score[places])
    sudden = np.maximum(smoothed.shock, np.roll(smoothed.shock, -1, axis=0))[places]
    isolated = used & (squares >= SUDDEN * sudden)
    # Zeros about a count say only that the species was under its limit, not how far under.
    data, limit = run.grid.data, optimum.posterior.rules.scales.limit
    among_zeros = (data.kind == CENSORED).any(axis=0) & (smoothed.score[places] > 0)
    sure = np.where(among_zeros, np.minimum(misses, data.y[places] - limit), misses)
    for own, counted in zip(squares.T, used.T, strict=True):
        ordinary = np.sort(own[counted])[: int((1 - MOST_WILD) * counted.sum())]
        own /= ordinary.sum() / len(ordinary) / TRIMMED
    return np.where(isolated, np.nan_to_num(squares * (sure / misses) ** 2), 0), sure


def _followed(used: Mask, opens: Mask) -> Mask:
    """The counts that have a later one in their run. The last may as well be a real change."""
    later = used[::-1].cumsum(axis=0)[::-1] - used
    ends = np.append(np.flatnonzero(opens)[1:], len(opens)) - 1
    return np.asarray(used & (later > later[ends[opens.cumsum() - 1]]))
