"""Plausible worlds from a pilot survey, by approximate Bayesian computation.

A world's web is drawn from discovery's probabilities, so a pair that the pilot leaves undetermined
is a link in some worlds and not in others. Its terms are drawn from the widened uncertainty of a
state-space fit, given that web. Each world is then surveyed as the pilot was, and only those in
which discovery finds most nearly what it found in the pilot are kept.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import combinations, islice
from typing import cast

import numpy as np
from numpy.random import Generator
from scipy.special import logit, softmax

from inference import Fit, Priors, StateSpace, Stream, discover
from inference.fitting import fit_as_given
from inference.fitting.state_space.likelihood import FilterParameters
from inference.fitting.state_space.states import FittedStates
from inference.series.calendar import calendar_unit, duration_text
from inference.series.seasons import NO_SEASON
from inference.showing.remarks import Caveat, Doubt, Note, Remark
from inference.stats.least_squares import Mask
from inference.stream import Array
from scenarios.planning.surveys import (
    MAX_NOISE,
    MAX_REPLICATES,
    MAX_ROWS,
    Community,
    Default,
    Design,
    Grid,
    Truth,
    discovery_seconds,
    extents,
    rounded,
    surveyed,
)

STRONG_EVIDENCE = 10  # in AIC, for a form that moves in steps rather than continuously
# A community that has lasted is taken to go on lasting: a run fails if, within this many pilots'
# lengths, it strays this many of the pilot's ranges beyond it.
PILOTS_AHEAD, RANGES_BEYOND = 5, 2.0
RUNS = 12  # that tell how often a fit lasts
MOST_ROWS = 3200  # of a design that the user has not asked for, or of a world's trial
MAX_SPECIES = 20
# The worlds that are kept, and how many are drawn: as many as these processor seconds allow.
KEPT, FEWEST_DRAWN, MOST_DRAWN, SECONDS_TO_DRAW = 32, 96, 480, 8
WIDENING = 2.0  # the most by which a draw multiplies the fit's standard errors
# Probabilities beyond these count as equal, in judging how like the pilot a survey is.
ALIKE = (0.08, 0.98)
# The shortfall in log odds below which worlds need no varying, and from which the plan warns.
MATCHED, UNMATCHED = 0.15, 1.0
VARIATION = 0.6  # the standard deviation of the log of a factor by which a world is varied
SECONDS_A_RUN = 1e-3
DRAWS = 4000  # to measure the fit's uncertainty as a normal distribution
PROBABLE = 0.5  # The worlds must show the links above this about as clearly as the pilot does.
CLEAR = 2.0  # standard errors from zero
LEAST_NOISE = 0.01
# The worlds have no levels and no shared noise, and their surveys no wild values to discount.
ESTIMATOR = StateSpace(site_levels=False, shared_noise=0, discount_outliers=False)
TOO_FAINT = Doubt(
    "worlds-too-faint",
    "No simulated world showed its links as clearly as the pilot did. The fit misses something, so "
    "this plan may well be too gloomy.",
)
COLLAPSING = Doubt(
    "worlds-collapse",
    "In most of the simulated worlds a species soon dies out or explodes, and long surveys of "
    "those find little. Unless you expect that of your community, this plan is too gloomy. Try "
    "fewer --species, or a scenario that resembles your system.",
)
# In place of the fit's own, which advises options that a plan does not have.
GENERATIONS = Doubt(
    "discrete-generations",
    "The pilot's counts overshoot and turn back at every step, as discrete generations do. The "
    "simulated worlds run in continuous time, and cannot.",
)
COVARIATES_HELD = Note("covariates-held", "The worlds hold the covariates at their means.")


class PilotModel:
    """A valid state-space fit to a pilot, which can be run with other terms."""

    def __init__(self, pilot: Stream, fitted: Fit) -> None:
        self.fit = fitted
        self.states = cast(FittedStates, fitted.estimate.states)
        self.origin, self.samples = float(pilot.time[0]), round(len(pilot) / len(pilot.spans))
        logs = self.states.smoothed()[0]
        self.starts = np.exp(logs[[span.start for span in pilot.spans]])
        logs = np.ma.masked_invalid(logs)
        self.sources = (logs if fitted.form == "gompertz" else np.exp(logs)).mean(axis=0).filled(0)
        margin = RANGES_BEYOND * np.ptp(logs, axis=0).filled(np.inf)
        self.bounds = logs.min(axis=0).filled(0) - margin, logs.max(axis=0).filled(0) + margin

    def run(
        self, parameters: FilterParameters, interval: float, samples: int, rng: Generator
    ) -> Array:
        """True abundances. The fit is only run in steps as short as those that it was fitted on."""
        parts = max(1, round(interval / self.states.step))
        times = self.origin + interval / parts * np.arange((samples - 1) * parts + 1)
        return self.states.simulate(parameters, times, rng, rng.choice(self.starts))[::parts]

    def lasts(self, parameters: FilterParameters, rng: Generator) -> bool:
        """Whether, in one long run, no species dies out or explodes."""
        rows = min(PILOTS_AHEAD * self.samples, MOST_ROWS)
        logs = np.log(self.run(parameters, self.states.step, rows, rng))
        return bool(((self.bounds[0] <= logs) & (logs <= self.bounds[1])).all())

    @cached_property
    def persistence(self) -> float:
        """The share of runs with the fitted terms that last."""
        rng = np.random.default_rng(0)  # The same pilot always has the same model.
        return float(np.mean([self.lasts(self.states.parameters, rng) for _ in range(RUNS)]))


def best_model(models: Sequence[PilotModel], intervals: Sequence[float]) -> PilotModel:
    """A GLV, unless the pilot clearly moves in steps and no design samples between them.

    AIC judges one step ahead, and a plan needs long runs. So a form is passed over if it lasts
    less than half as often as another.
    """
    steps = np.array(intervals) / models[0].states.step
    if not np.allclose(steps, steps.round(), rtol=0.05):
        return models[0]
    ranked = sorted(
        models, key=lambda each: each.fit.aic + STRONG_EVIDENCE * (each.fit.form != "glv")
    )
    most = max(each.persistence for each in models)
    return next(each for each in ranked if 2 * each.persistence >= most)


def constrained_draw(
    mean: Array, covariance: Array, signs: dict[int, int], rng: Generator
) -> Array:
    """A normal draw in which some values are zero (sign 0), positive (1) or negative (-1).

    Each is set in turn, given those before it, and the rest follow by Matheron's rule. That is
    exact for the zeros, which come first, and approximate for the signs.
    """
    errors = np.sqrt(covariance.diagonal())
    units = np.where(errors > 0, errors, 1)
    centre, spread = mean / units, covariance / np.outer(units, units)
    point = rng.multivariate_normal(centre, spread, method="eigh", check_valid="ignore")
    for place in sorted(signs, key=lambda place: signs[place] != 0):
        sign, variance = signs[place], spread[place, place]
        if variance < 1e-12:  # already fixed, as by a prior
            continue
        value = sign and sign * _strength(sign * centre[place], np.sqrt(variance), rng)
        gain = spread[place] / variance
        point = point + gain * (value - point[place])
        centre = centre + gain * (value - centre[place])
        spread = spread - np.outer(gain, spread[place])
    return point * units


def _strength(mean: float, error: float, rng: Generator) -> float:
    """A positive draw from a normal distribution, weighted by the square of its size.

    The fit's own prior peaks at zero, but a link with no effect is no link. This weight is the
    moment prior of Johnson and Rossell (2010).
    """
    half_width = 6 * error
    sizes = np.linspace(max(mean - half_width, 0), max(mean, 0) + half_width, 200)[1:]
    logs = 2 * np.log(sizes) - np.square((sizes - mean) / error) / 2
    return float(rng.choice(sizes, p=softmax(logs)))


@dataclass(frozen=True, eq=False)
class PlausibleWorld:
    """Whether the row eats the column, and the terms and errors of a state-space model."""

    eats: Mask
    parameters: FilterParameters


class PilotCommunity(Community):
    """The worlds that could have given a pilot's counts.

    Raises:
        ValueError: The pilot determines nothing. The message says why.
    """

    name = "the pilot"

    def __init__(
        self, pilot: Stream, grid: Grid, priors: Priors | None, season: float | None, seed: int
    ) -> None:
        self.species, self.origin = pilot.species, float(pilot.time[0])
        self.unit = calendar_unit(pilot) or self.unit
        if not 2 <= len(self.species) <= MAX_SPECIES:
            raise ValueError(
                f"a plan needs a pilot of 2 to {MAX_SPECIES} species, not {len(self.species)}; "
                "choose some with --species"
            )
        if pilot.shares:
            raise _refusal("its numbers are shares of a total, from which no link can be told")
        found = discover(pilot, priors=priors, season=season or NO_SEASON, events=False)
        self.eats, self.settled = found.probabilities, not found.undetermined
        # Hints that stand out by chance look stronger than they are, so plans from them mislead.
        if not found.links:
            raise _refusal(
                f"it determines nothing, since discover finds no link in it (the likeliest has a "
                f"probability of {self.eats.max():.2f}). There is no telling how strong the links "
                "would be. In its place, give a longer pilot; what you know, with --role, --traits "
                "or --links; or a scenario that resembles your system, which “foodweb scenario” "
                "helps you to write"
            )
        models = _models(pilot, priors.certain if priors else None, season)
        self.model = best_model(models, grid.get("interval", ()))
        fitted, self.states = self.model.fit, self.model.states
        noise = np.sqrt(np.mean(np.square(self.states.parameters.observation_error)))
        self.noise = float(np.clip(rounded(noise), LEAST_NOISE, MAX_NOISE))
        self.present: Design = Design(
            self.model.samples,
            rounded(self.states.step, 6),
            self.noise,
            min(len(pilot.spans), MAX_REPLICATES),
        )

        rng = np.random.default_rng(0)  # The same pilot always has the same uncertainty.
        draws = np.array([_packed(each) for each in self.states.draw(DRAWS, rng)])
        self.mean, self.covariance = _packed(self.states.parameters), np.cov(draws.T)
        rng = np.random.default_rng(seed)
        self.kept, shortfall = self._like_the_pilot(priors, season, rng)
        self.provenance = {"species": self.species, "rows": len(pilot), "form": str(fitted.form)}
        self.provenance |= {"season": season or NO_SEASON}

        remarks: list[Remark] = [TOO_FAINT] if shortfall > UNMATCHED else []
        if 2 * sum(self.model.lasts(world.parameters, rng) for world in self.kept) < KEPT:
            remarks.append(COLLAPSING)
        doubts = (each for each in (*found.remarks, *fitted.remarks) if each.key == Doubt.key)
        remarks += [GENERATIONS if each.code == GENERATIONS.code else each for each in doubts]
        basis = Caveat(
            "pilot-worlds",
            f"The simulated worlds come from a fit ({fitted.form}) to the pilot's {len(pilot):,} "
            f"rows, {duration_text(pilot, self.states.step)} apart, which puts the counting error "
            f"at about {self.noise:.2g}. They lack what the fit lacks, such as uncounted species.",
        )
        self.remarks = [*remarks, basis, *([COVARIATES_HELD] if pilot.covariates else [])]

    def defaults(self, grid: Grid) -> dict[str, Default]:
        pilot = self.present
        replicates = max(grid.get("replicates", [pilot.replicates]))
        fewest, step = max(2, min(pilot.samples, int(MOST_ROWS / replicates / 8))), pilot.interval
        between = [step / 2] if self.model.fit.form == "glv" else []  # The others move in steps.
        return {
            "samples": Default(fewest, [fewest * times for times in (1, 2, 4, 8)]),
            "interval": Default(step, [step, 2 * step, *between]),
            "noise": Default(self.noise, (self.noise, rounded(self.noise / 2))),
            "replicates": Default(pilot.replicates, (pilot.replicates,)),
        }

    def clusters(self, designs: Sequence[Design], surveys: int) -> int:
        longest = max(design.duration * design.replicates for design in designs) / self.states.step
        if longest > 10 * MAX_ROWS:
            raise ValueError(
                f"the largest design lasts {longest:,.0f} of the pilot's intervals of "
                f"{self.states.step:g}, and the limit is {10 * MAX_ROWS:,}; is the interval in "
                "the pilot's unit of time?"
            )
        # With one survey of each world, its luck would pass for a difference between the worlds.
        return int(np.clip(surveys // 2, 2, KEPT))

    def worlds(
        self, designs: Sequence[Design], cluster: int, count: int, rng: Generator
    ) -> Iterator[Truth]:
        return (self._truth(self.kept[cluster], designs, rng) for _ in range(count))

    def _like_the_pilot(
        self, priors: Priors | None, season: float | None, rng: Generator
    ) -> tuple[list[PlausibleWorld], float]:
        """The worlds to keep, the most like the pilot first, and how far they fall short.

        That is in the log odds of the pilot's probable links, on average.
        """
        own = replace(self.present, samples=min(self.present.samples, MOST_ROWS))
        cost = 2 * discovery_seconds([own], len(self.species)) + SECONDS_A_RUN * own.replicates
        groups = int(np.clip(SECONDS_TO_DRAW / cost, FEWEST_DRAWN, MOST_DRAWN)) // KEPT
        wanted, worlds, misfits = logit(self.eats.clip(*ALIKE)), list[PlausibleWorld](), []
        lasts = cache(lambda place: self.model.lasts(worlds[place].parameters, rng))

        def try_out(new: list[PlausibleWorld]) -> None:
            truths = [self._truth(world, [own], rng) for world in new]
            (chances,) = surveyed(self, [own], truths, [rng] * len(new), priors, season)
            worlds.extend(new)
            misfits.extend(logit(chances.clip(*ALIKE)) - wanted)

        def nearest() -> tuple[list[int], float]:
            order = np.argsort(np.square(misfits).sum(axis=(1, 2)), kind="stable").tolist()
            lasting = [*islice(filter(lasts, order[: len(order) // 2]), KEPT)]
            kept = [*dict.fromkeys(lasting + order)][:KEPT]
            return kept, -float(np.mean([misfits[k][self.eats >= PROBABLE] for k in kept]))

        for _ in range(groups):
            webs = (self._web(rng) for _ in range(KEPT))
            try_out([PlausibleWorld(web, self._terms(web, rng)) for web in webs])
            if np.count_nonzero(np.abs(misfits).max(axis=(1, 2)) < MATCHED) >= 2 * KEPT:
                break
        kept, shortfall = nearest()
        # A fit that misses something may give no such world. Then the nearest are varied.
        for _ in range(groups):
            if shortfall < MATCHED:
                break
            try_out([self._varied(worlds[k], rng) for k in kept])
            kept, shortfall = nearest()
        return [worlds[k] for k in kept], shortfall

    def _varied(self, world: PlausibleWorld, rng: Generator) -> PlausibleWorld:
        """With stronger or weaker links and noise, and the same mean growth."""
        count, old = len(self.species), world.parameters
        factors = np.exp(VARIATION * rng.standard_normal((count + 2, count)))
        change = old.terms[:, 1 : 1 + count] * (factors[:count] - 1) * (world.eats | world.eats.T)
        terms = old.terms.copy()
        terms[:, 0] -= change @ self.model.sources
        terms[:, 1 : 1 + count] += change
        errors = factors[count:] * [old.process_error, old.observation_error]
        return PlausibleWorld(world.eats, FilterParameters(terms, *errors))

    def _truth(self, world: PlausibleWorld, designs: Sequence[Design], rng: Generator) -> Truth:
        run = partial(self.model.run, world.parameters)
        sampled = {
            interval: np.array([run(interval, samples, rng) for _ in range(replicates)])
            for interval, samples, replicates in extents(designs)
        }
        # The design gives the species' root mean square error, and the world their proportions.
        errors = world.parameters.observation_error
        return Truth(world.eats, sampled, errors / np.sqrt(np.mean(np.square(errors))))

    def _web(self, rng: Generator) -> Mask:
        """Whether the row eats the column."""
        while True:
            draw = np.triu(rng.random(self.eats.shape), 1)
            web = np.triu(draw < self.eats, 1) | np.triu(1 - draw < self.eats.T, 1).T
            if web.any():
                return web

    def _terms(self, web: Mask, rng: Generator) -> FilterParameters:
        """A link's two effects have the signs of feeding. Other pairs have none, unless clear."""
        signs: dict[int, int] = {}
        for first, second in combinations(range(len(web)), 2):
            if web[first, second] or web[second, first] or not self._are_rivals(first, second):
                sign = int(web[first, second]) - int(web[second, first])
                signs |= {self._place(first, second): sign, self._place(second, first): -sign}
        point = constrained_draw(
            self.mean, WIDENING ** (2 * rng.random()) * self.covariance, signs, rng
        )
        shape = self.states.parameters.terms.shape
        terms, errors = np.split(point, [np.prod(shape)])
        return FilterParameters(terms.reshape(shape), *np.exp(errors).reshape(2, -1))

    def _place(self, affected: int, acting: int) -> int:
        return affected * self.states.parameters.terms.shape[1] + 1 + acting

    def _are_rivals(self, first: int, second: int) -> bool:
        """Whether the two clearly harm each other, or help each other."""
        places = [self._place(first, second), self._place(second, first)]
        scores = self.mean[places] / np.sqrt(self.covariance.diagonal()[places] + 1e-300)
        return bool(scores.prod() > 0 and np.linalg.norm(scores) > CLEAR)


def _models(pilot: Stream, priors: Priors | None, season: float | None) -> list[PilotModel]:
    """Those of the forms that have a valid fit, the GLV first."""
    fits = [
        fit_as_given(pilot, method=ESTIMATOR, form=form, priors=priors, season=season)
        for form in ("glv", "ricker", "gompertz")
    ]
    if not any(each.valid for each in fits):
        raise _refusal(f"its state-space fit is not valid. {fits[0].fault}")
    return [PilotModel(pilot, each) for each in fits if each.valid]


def _packed(parameters: FilterParameters) -> Array:
    errors = np.log([parameters.process_error, parameters.observation_error])
    return np.append(parameters.terms, errors)


def _refusal(reason: str) -> ValueError:
    return ValueError(f"cannot plan from this pilot: {reason}")
