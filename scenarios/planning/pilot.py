"""Plausible worlds from a pilot survey.

A world's web is drawn from discovery's probabilities, so a pair that the pilot leaves undetermined
is a link in some worlds and not in others. Its terms are drawn from the uncertainty of a
state-space fit, given that web.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import cast

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from inference import Fit, Priors, Stream, discover, fit
from inference.fitting.state_space.likelihood import Parameters
from inference.fitting.state_space.states import FittedStates
from inference.stream import Array
from scenarios.planning.designs import MAX_NOISE, MAX_REPLICATES, MAX_ROWS, Default, Grid, rounded
from scenarios.planning.trials import Community, Truth, extents, true_stream
from scenarios.worlds.surveys import Survey

MAX_SPECIES = 20
BATCHES = 16
DRAWS = 4000  # to measure the fit's uncertainty as a normal distribution
LEAST_PROBABILITY = 0.5  # A pilot shows something if some link is more likely than not.
CLEAR = 2.0  # standard errors from zero
STRONG_EVIDENCE = 10  # in AIC, for a form that moves in steps rather than continuously
# A community that has lasted is taken to go on lasting: a world is drawn again, up to this many
# times, if within this many pilots' lengths it strays this many of the pilot's ranges beyond it.
ATTEMPTS, PILOTS_AHEAD, RANGES_BEYOND = 20, 5, 2.0
LEAST_NOISE = 0.01
MOST_ROWS = 3200  # of a design that the user has not asked for, or of a world's trial
ONLY_HINTS = (
    "The pilot hints at links but establishes none. Hints that stand out by chance look stronger "
    "than they are, so this plan may well be too hopeful."
)


class PilotCommunity(Community):
    """The worlds that could have given a pilot's counts.

    Raises:
        ValueError: The pilot determines nothing. The message says why.
    """

    name = "the pilot"

    def __init__(
        self, pilot: Stream, grid: Grid, priors: Priors | None, season: float | None
    ) -> None:
        self.species, self.rows = pilot.species, round(len(pilot) / len(pilot.spans))
        self.replicates = min(len(pilot.spans), MAX_REPLICATES)
        if not 2 <= len(self.species) <= MAX_SPECIES:
            raise ValueError(
                f"a plan needs a pilot of 2 to {MAX_SPECIES} species, not {len(self.species)}; "
                "choose some with --species"
            )
        if pilot.shares:
            raise _refusal("its numbers are shares of a total, from which no link can be told")
        fitted = _best_fit(pilot, grid, priors, season)
        self.states = _states(fitted)
        self.present_interval: float = rounded(self.states.step, 6)
        self.discrete = fitted.form != "glv"
        self.noise = float(np.sqrt(np.mean(np.square(self.states.parameters.observation_error))))

        rng = np.random.default_rng(0)  # The same pilot always has the same uncertainty.
        draws = np.array([_packed(each) for each in self.states.draw(DRAWS, rng)])
        self.mean, self.covariance = _packed(self.states.parameters), np.cov(draws.T)
        found = discover(pilot, priors=priors, season=season)
        self.eats, self.settled = found.probabilities, not found.undetermined
        if (best := self.eats.max()) < LEAST_PROBABILITY:
            raise _refusal(
                f"it determines nothing, since no link is more likely than not (the likeliest has "
                f"a probability of {best:.2f}). There is no telling how strong the links would be. "
                "Count for longer first, or plan from a scenario that resembles your system"
            )
        self.warnings = (*fitted.warnings, *found.warnings, *([] if found.links else [ONLY_HINTS]))

        logs = self.states.smoothed()[0]
        self.starts = np.exp(logs[[span.start for span in pilot.spans]])
        logs = np.ma.masked_invalid(logs)
        margin = RANGES_BEYOND * np.ptp(logs, axis=0).filled(np.inf)
        self.bounds = logs.min(axis=0).filled(0) - margin, logs.max(axis=0).filled(0) + margin
        self.origin = float(pilot.time[0])
        self.provenance = {"species": self.species, "rows": len(pilot), "form": str(fitted.form)}
        self.assumptions = [
            *(["The pilot already settles every pair; see foodweb discover."] * self.settled),
            f"The answer rests on a state-space fit ({fitted.form}) to the pilot's {len(pilot):,} "
            f"rows, which puts the counting error at about {self.noise:.2g}. The worlds are drawn "
            "from that fit's uncertainty, so they lack whatever it lacks, such as uncounted "
            "species and changes of regime. Each has at least one link.",
            f"Time is in the pilot's unit, in which its samples are {self.states.step:g} apart.",
            *(["The covariates are held at their means."] if pilot.covariates else []),
        ]

    def defaults(self, grid: Grid) -> dict[str, Default]:
        replicates = max(grid.get("replicates", [self.replicates]))
        fewest = max(2, min(self.rows, int(MOST_ROWS / replicates / 8)))
        step, noise = self.present_interval, max(rounded(self.noise, 1), LEAST_NOISE)
        # Where the pilot is enough already, what is of interest is how much care can be spared.
        other_noise = rounded(min(3 * noise, MAX_NOISE)) if self.settled else noise / 2
        return {
            "samples": Default(fewest, [fewest * times for times in (1, 2, 4, 8)]),
            "interval": Default(step, [step, 2 * step, *([] if self.discrete else [step / 2])]),
            "noise": Default(max(rounded(self.noise), LEAST_NOISE), (noise, other_noise)),
            "replicates": Default(self.replicates, (self.replicates,)),
        }

    def batches(self, designs: Sequence[Survey], surveys: int) -> int:
        longest = max(design.duration * design.replicates for design in designs) / self.states.step
        if longest > 10 * MAX_ROWS:
            raise ValueError(
                f"the largest design lasts {longest:,.0f} of the pilot's intervals of "
                f"{self.states.step:g}, and the limit is {10 * MAX_ROWS:,}; is the interval in "
                "the pilot's unit of time?"
            )
        return BATCHES

    def worlds(self, designs: Sequence[Survey], count: int, rng: Generator) -> Iterator[Truth]:
        for chance in rng.spawn(count):
            web, parameters = self._lasting_world(chance)
            streams = {}
            for interval, samples, replicates in extents(designs):
                runs = [self._run(parameters, interval, samples, chance) for _ in range(replicates)]
                times = self.origin + interval * np.arange(samples)
                streams[interval] = true_stream(self.species, times, runs)
            links = frozenset((self.species[j], self.species[i]) for i, j in np.argwhere(web))
            yield Truth(links, streams)

    def _run(self, parameters: Parameters, interval: float, samples: int, rng: Generator) -> Array:
        """The fit is only run in steps as short as those that it was fitted on."""
        parts = max(1, round(interval / self.states.step))
        times = self.origin + interval / parts * np.arange((samples - 1) * parts + 1)
        return self.states.simulate(parameters, times, rng, rng.choice(self.starts))[::parts]

    def _lasting_world(self, rng: Generator) -> tuple[np.ndarray, Parameters]:
        rows = min(PILOTS_AHEAD * self.rows, MOST_ROWS)
        for _ in range(ATTEMPTS):
            web = self._web(rng)
            parameters = self._terms(web, rng)
            logs = np.log(self._run(parameters, self.states.step, rows, rng))
            if ((self.bounds[0] <= logs) & (logs <= self.bounds[1])).all():
                break
        return web, parameters

    def _web(self, rng: Generator) -> np.ndarray:
        """Whether the row eats the column."""
        while True:
            draw = np.triu(rng.random(self.eats.shape), 1)
            web = np.triu(draw < self.eats, 1) | np.triu(1 - draw < self.eats.T, 1).T
            if web.any():
                return web

    def _terms(self, web: np.ndarray, rng: Generator) -> Parameters:
        """A link's two effects have the signs of feeding. Other pairs have none, unless clear."""
        signs: dict[int, int] = {}
        for first, second in combinations(range(len(web)), 2):
            if web[first, second] or web[second, first] or not self._are_rivals(first, second):
                sign = int(web[first, second]) - int(web[second, first])
                signs |= {self._place(first, second): sign, self._place(second, first): -sign}
        point = constrained_draw(self.mean, self.covariance, signs, rng)
        shape = self.states.parameters.terms.shape
        terms, errors = np.split(point, [np.prod(shape)])
        return Parameters(terms.reshape(shape), *np.exp(errors).reshape(2, -1))

    def _place(self, affected: int, acting: int) -> int:
        return affected * self.states.parameters.terms.shape[1] + 1 + acting

    def _are_rivals(self, first: int, second: int) -> bool:
        """Whether the two clearly harm each other, or help each other."""
        places = [self._place(first, second), self._place(second, first)]
        scores = self.mean[places] / np.sqrt(self.covariance.diagonal()[places] + 1e-300)
        return bool(scores.prod() > 0 and np.linalg.norm(scores) > CLEAR)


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
    reach = 6 * error
    sizes = np.linspace(max(mean - reach, 0), max(mean, 0) + reach, 200)[1:]
    logs = 2 * np.log(sizes) - np.square((sizes - mean) / error) / 2
    return float(rng.choice(sizes, p=softmax(logs)))


def _best_fit(pilot: Stream, grid: Grid, priors: Priors | None, season: float | None) -> Fit:
    """A GLV, unless the pilot clearly moves in steps and no design samples between them."""
    fits = [
        fit(pilot, method="state-space", form=form, priors=priors, season=season)
        for form in ("glv", "ricker", "gompertz")
    ]
    valid = [each for each in fits if each.valid]
    if not valid:
        raise _refusal(f"its state-space fit is not valid. {fits[0].problem}")
    steps = np.array(grid.get("interval", ())) / _states(valid[0]).step
    if not np.allclose(steps, steps.round(), rtol=0.05):
        return valid[0]
    return min(valid, key=lambda each: each.aic + STRONG_EVIDENCE * (each.form != "glv"))


def _states(fitted: Fit) -> FittedStates:
    return cast(FittedStates, fitted._workings.estimate.states)


def _packed(parameters: Parameters) -> Array:
    errors = np.log([parameters.process_error, parameters.observation_error])
    return np.append(parameters.terms, errors)


def _refusal(reason: str) -> ValueError:
    return ValueError(f"cannot plan from this pilot: {reason}")
