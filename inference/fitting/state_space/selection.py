"""What a fit allows for beyond its terms and errors, as far as the data call for it.

Each extension has a quick test, so plain tables are fitted only once.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import chdtrc

from inference.columns import column_of
from inference.fitting.estimate import Residuals
from inference.fitting.model import ModelSpec
from inference.fitting.state_space.grid import MOST_LEVELS, Discretisation, Scales, Sites, is_clear
from inference.fitting.state_space.kalman import CENSORED, MISSING, POISSON
from inference.fitting.state_space.likelihood import Filter, FilterParameters
from inference.fitting.state_space.posterior import Posterior
from inference.fitting.state_space.search import Optimum
from inference.fitting.state_space.starts import optima
from inference.fitting.steps import prepared, without
from inference.progress import part
from inference.series.abundances import covariate_values
from inference.stats.intervals import critical_value
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream

FACTOR_CHANCE = 0.02  # of trying a factor that is not there
STRONG, SURER = 0.35, 1.2  # a correlation, and times the eigenvalue that chance gives
FEWEST_PAIRS = 10
NULL_DRAWS = 400
MOST_LOADING = 0.7  # of a first guess

WILD_CHANCE = 0.005  # that a table without a wild value loses one
LEAST_MISS = np.log(3)  # A real population can halve and recover; a slipped digit is tenfold.
FEWEST_COUNTS = 10  # of a species, to show its scatter
MOST_WILD = 0.1  # the share of a species' counts that may be wild; at least one may
TRIMMED = 0.623  # the mean square of standard normal values, without the largest tenth
EFFICIENCY = 0.7  # of that trimmed mean, in degrees of freedom for each count
SUDDEN = 0.9  # of the χ² for a real, sudden change nearby, which a wild value's must reach
REACH = 2  # rows within which one wild value can make others look wild
PASSES = 12
SPIKE = 6.0  # times a species' median change, to each neighbour: four standard deviations
FALL = 4.5  # the same, from both neighbours of a zero down to the least count: three
RARE_ZEROS = 0.02  # of a species' counts; more show a real limit of detection

GEAR_CHANCE = 0.2  # of trying a shift of the counts that is not there

MOST_FACTORS = 3  # unless more are asked for
TRIALS = 2  # of further factors


def suggested_factors(optimum: Optimum) -> Array:
    """Loadings to try, a column for each pattern of correlation that the fit does not expect.

    A fit can bend its links until it expects what the weather did. So for the first factor a
    strong correlation counts even where it is expected.
    """
    residuals, rules = optimum.residuals, optimum.posterior.rules
    (plain, pairs), first = residuals.correlations(0), not rules.factors
    tested = (pairs >= FEWEST_PAIRS) & ~np.eye(len(pairs), dtype=bool)
    plain, excess = plain * tested, (plain - residuals.expected()) * tested
    pairs = pairs * optimum.degrees_of_freedom.sum() / optimum.posterior.observations.sum()
    chance = _largest_by_chance(len(pairs))
    count = (np.linalg.eigvalsh(excess * np.sqrt(pairs)) > chance).sum()
    if first and np.abs(plain).max() > STRONG:
        count = max(count, np.linalg.eigvalsh(plain * np.sqrt(pairs))[-1] > SURER * chance)
    return patterns(plain if first else excess, rules.scales.order)[:, : int(count)]


def patterns(correlations: Array, order: Rows) -> Array:
    """Loadings on the principal axes, largest first. None is zero, where a search would stay."""
    sizes, axes = np.linalg.eigh(correlations[np.ix_(order, order)])
    loadings = (axes * np.sqrt(np.maximum(sizes, 0.05)))[np.argsort(order), ::-1]
    return np.asarray(loadings.clip(-MOST_LOADING, MOST_LOADING))


@cache
def _largest_by_chance(species: int) -> float:
    """The eigenvalue that a matrix of standard normal correlations passes with `FACTOR_CHANCE`."""
    draws = np.triu(np.random.default_rng(0).standard_normal((NULL_DRAWS, species, species)), 1)
    return float(np.quantile(np.linalg.eigvalsh(draws, "U")[:, -1], 1 - FACTOR_CHANCE))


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
        level = 1 - WILD_CHANCE / used.sum()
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


def stray_zeros(stream: Stream) -> Mask:
    """The rare zeros between two counts that lie far above their species' least.

    A zero is taken to be just below that least count, so it would never look wild, although the
    population could not have fallen so far and come back.
    """
    found = np.zeros(stream.abundances.shape, dtype=bool)
    for own, counts in zip(found.T, stream.abundances.T, strict=True):
        rows = np.flatnonzero(~np.isnan(counts))
        zeros, joined = counts[rows] == 0, np.diff(stream.replicate[rows]) == 0
        if len(rows) < FEWEST_COUNTS or not 0 < zeros.sum() <= max(RARE_ZEROS * len(rows), 1):
            continue
        logs = np.log(np.where(zeros, np.nan, counts[rows]))
        changes = np.where(joined, np.abs(np.diff(logs)), np.nan)
        if not np.isnan(changes).all():
            far = logs - np.nanmin(logs) > FALL * np.nanmedian(changes)
            own[rows[1:-1]] = zeros[1:-1] & far[:-2] & far[2:] & joined[:-1] & joined[1:]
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


class Settings(NamedTuple):
    """Those of `StateSpace` that bear on the choice."""

    site_levels: bool | None
    shared_noise: int | Literal["full"] | None
    catchability: bool | None
    shrinkage: bool
    discount_outliers: bool
    rounds: int


def select(
    stream: Stream, model: ModelSpec, limits: Array, known_error: Array, settings: Settings
) -> tuple[list[Optimum], WildValues]:
    """The `optima` of the model that suits a stream, which is not cut yet, and what they ignore."""

    def scales(counts: Stream) -> Scales:
        return Scales.of(prepared(counts, model), limits, counts=model.counts)

    wild = WildValues(np.zeros(stream.abundances.shape, dtype=bool))
    series = prepared(stream, model)
    held_back = spikes(series) if settings.discount_outliers else wild.cells
    sound = without(stream, held_back)
    rules = Discretisation(replace(model, feeding=()), scales(sound), shrunk=settings.shrinkage)
    with part(0, 0.5):
        found = _with_levels(sound, rules, known_error, settings)
    with part(0.5, 0.6):
        found = _with_gears(found, settings)
    if settings.discount_outliers:
        wild = WildValues.of(found[0], series)
    if (wild.cells != held_back).any():
        sound = without(series, wild.cells)
        with part(0.6, 0.7):
            found = _refitted(found, settings.rounds, stream=sound, scales=scales(sound))
    with part(0.7, 1):
        return _with_shared_noise(found, settings), wild


def _with_levels(
    stream: Stream, rules: Discretisation, known_error: Array, settings: Settings
) -> list[Optimum]:
    series = prepared(stream, rules.model)

    def fitted(sites: Sites | None) -> list[Optimum]:
        return optima(Posterior(series, replace(rules, sites=sites), known_error), settings.rounds)

    sites = _sites(stream, rules, settings.site_levels)
    if sites is None or settings.site_levels:
        return fitted(sites)
    with part(0, 0.5):
        pooled = fitted(None)
    with part(0.5, 1):
        apart = fitted(sites)
    gain = apart[0].log_likelihood - pooled[0].log_likelihood
    return apart if is_clear(gain, sites.unknowns.sum()) else pooled


def _with_gears(found: list[Optimum], settings: Settings) -> list[Optimum]:
    """Let a label or a switch shift the counts, if that fits far better than acting on growth.

    Both ways have as many terms, so a gain beyond what that many could add by chance is clear.
    """
    rules, values = found[0].posterior.rules, covariate_values(found[0].posterior.stream)
    switches = rules.model.held & np.isin(values, (0, 1)).all(axis=0)
    switches &= rules.model.free[:, rules.model.columns("covariate")].any(axis=0)
    columns = np.array([column_of(name) for name in rules.model.covariates])
    for column in sorted(set(columns[switches])) if settings.catchability is not False else ():
        best, places = found[0], np.flatnonzero(switches & (columns == column)).tolist()
        if not (settings.catchability or _jumps_with(values[:, places], best.residuals)):
            continue
        gears = (*best.posterior.rules.gears, *places)
        guess = replace(best.parameters, shifts=None)
        shifted = _refitted(found, settings.rounds, guess=guess, gears=gears)
        gain = shifted[0].log_likelihood - best.log_likelihood
        if settings.catchability or is_clear(gain, len(rules.model.species) * len(places)):
            found = shifted
    return found


def _jumps_with(switches: Array, residuals: Residuals) -> bool:
    """A quick and lenient test: whether the residuals are large in the rows where these change."""
    values = residuals.values[1:][np.diff(switches, axis=0).any(axis=1)]
    values = values[~np.isnan(values)]
    return bool(len(values) and chdtrc(len(values), values @ values) < GEAR_CHANCE)


def _with_shared_noise(found: list[Optimum], settings: Settings) -> list[Optimum]:
    asked, order = settings.shared_noise, found[0].posterior.rules.scales.order
    full = len(order) - 1  # So many factors give any correlations.
    if asked == 0 or not full:
        return found
    if asked is not None:
        count = full if asked == "full" else min(int(asked), full)
        loadings = patterns(found[0].residuals.correlations(0)[0], order)
        return _with_factors(found, loadings[:, :count], settings.rounds)
    for trial in range(TRIALS):
        best = found[0]
        more = suggested_factors(best)[:, : min(MOST_FACTORS, full) - best.posterior.rules.factors]
        if not more.size:
            break
        with part(trial / TRIALS, (trial + 1) / TRIALS):
            shared = _with_factors(found, more, settings.rounds)
        if not _aic(shared[0]) < _aic(best):
            break
        found = shared
    return found


def _with_factors(found: list[Optimum], more: Array, rounds: int) -> list[Optimum]:
    parameters = found[0].parameters
    loadings = more if parameters.loadings is None else np.hstack([parameters.loadings, more])
    guess = replace(parameters, loadings=loadings)
    # Without a factor, a rare species' unseen abundance may have stood in for the weather. Where
    # the equations are not linear, a search does not find its way back from there.
    afresh = parameters.loadings is None and not found[0].posterior.rules.model.form.logarithmic
    return _refitted(found, rounds, guess=guess, afresh=afresh, factors=loadings.shape[1])


def _refitted(
    found: list[Optimum],
    rounds: int,
    *,
    stream: Stream | None = None,
    guess: FilterParameters | None = None,
    afresh: bool = False,
    **changes: Any,
) -> list[Optimum]:
    """The optima for other counts, or after these changes to the rules, from the best so far."""
    best, *rivals = found
    earlier = best.posterior
    rules = replace(earlier.rules, model=replace(earlier.rules.model, feeding=()), **changes)
    posterior = Posterior(stream or earlier.stream, rules, earlier.known_error)
    start = Optimum(posterior, posterior.point(guess or best.parameters), best.shrinkage)
    return optima(posterior, rounds, [start, *rivals], afresh=afresh)


def _aic(optimum: Optimum) -> float:
    """With each term counted as far as the data decide it."""
    unknowns = optimum.effective_terms.sum() + optimum.posterior.nuisances
    return float(2 * (unknowns - optimum.log_likelihood))


def _sites(stream: Stream, rules: Discretisation, levels: bool | None) -> Sites | None:
    """The sites, if levels are asked for or worth a trial."""
    if levels is False or len(stream.spans) < 2:
        return None
    if (count := len(stream.spans) * len(stream.species)) > MOST_LEVELS:
        if levels:
            raise ValueError(
                f"a level for each site and species makes {count:,}, and the limit is "
                f"{MOST_LEVELS:,}; use fewer sites or species"
            )
        return None
    sites = Sites.of(stream, rules.scales)
    if sites.unknowns.any() and (levels or sites.may_differ(stream, rules.model, rules.scales)):
        return sites
    return None
