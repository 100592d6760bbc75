"""What a survey sees of a community: some of the times, and each count with an error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from inference.stream import Array, Rows, Stream
from training.worlds.world import World, log_uniform, sometimes

FEWEST_ROWS = 14


def counted(abundances: Array, noise: float | Array, rng: Generator) -> Array:
    """The abundances with errors of counting, whose logs have the standard deviation ``noise``."""
    return abundances * np.exp(noise * rng.standard_normal(abundances.shape))


@dataclass(frozen=True)
class Survey:
    """A design for counting a community, and the faults that come with it.

    Attributes:
        samples: How many are planned in each replicate.
        interval: The time between them.
        noise: The standard deviation of a count's log error; one number, or one for each species.
        replicates: Taken from the stream's own, or else from stretches that do not overlap.
        start: The time into a replicate of the first sample; by default a random one.
        shared_noise: A further error that all species of a sample share, as from its volume.
        catch: The mean number of individuals in a sample, if few enough to give zeros.
        jitter: How far a sample may be from its planned time, as a share of the interval.
        lost: The share of samples that are never taken.
        pause: If not zero, those fall together, once in this many samples, as winters do.
        missing: The share of single counts that are missing.
        staggered: Whether half of the species are counted at odd samples and half at even ones.
        misdated: How far a sample's recorded time may be from its true one, in intervals.
    """

    samples: int
    interval: float
    noise: float | tuple[float, ...] = 0.0
    replicates: int = 1
    start: float | None = None
    shared_noise: float = 0.0
    catch: float = 0.0
    jitter: float = 0.0
    lost: float = 0.0
    pause: int = 0
    missing: float = 0.0
    staggered: bool = False
    misdated: float = 0.0

    def __post_init__(self) -> None:
        if self.samples < 1 or self.replicates < 1 or not self.interval > 0:
            raise ValueError(
                "a survey needs samples, replicates and an interval above zero, not "
                f"{self.samples}, {self.replicates} and {self.interval:g}"
            )

    @property
    def duration(self) -> float:
        """The time from the first sample of a replicate to the last."""
        return (self.samples - 1) * self.interval

    def of(self, stream: Stream, rng: Generator) -> Stream:
        """The abundances and covariates that this survey would record of a true ``stream``."""
        visits = [self._rows(stream, replicate, rng) for replicate in range(self.replicates)]
        rows = np.concatenate(visits)
        counts = counted(stream.abundances[rows], np.asarray(self.noise), rng)
        counts *= rng.lognormal(0, self.shared_noise, (len(rows), 1))
        if self.catch:
            sizes = self.catch * rng.lognormal(0, 0.8, counts.shape[1])
            counts = rng.poisson(sizes * counts / (counts.mean(axis=0) + 1e-300)).astype(float)
        counts[rng.random(counts.shape) < self.missing] = np.nan
        if self.staggered:
            counts[np.add(*np.indices(counts.shape)) % 2 == 1] = np.nan
        replicate = np.repeat(np.arange(self.replicates), [len(visit) for visit in visits])
        time = np.concatenate([self._recorded(stream.time[visit], rng) for visit in visits])
        table = pd.DataFrame(
            np.column_stack([time, replicate, counts, stream.covariate_values[rows]]),
            columns=["time", "replicate", *stream.species, *stream.covariates],
        )
        return Stream(
            table, species=stream.species, covariates=stream.covariates, shares=stream.shares
        )

    def _recorded(self, time: Array, rng: Generator) -> Array:
        if not self.misdated:
            return time
        return np.sort(time + self.misdated * self.interval * rng.uniform(-1, 1, len(time)))

    def _rows(self, stream: Stream, replicate: int, rng: Generator) -> Rows:
        part, source = divmod(replicate, len(stream.spans))
        span = stream.spans[source]
        time = stream.time[span] - stream.time[span.start]
        room = time[-1] / -(-self.replicates // len(stream.spans))
        if (spare := room - self.duration - (self.start or 0)) < -1e-9 * room:
            raise ValueError(
                f"{self.replicates} replicate(s) of {self.samples} samples, {self.interval:g} "
                f"apart, do not fit in a stream that lasts {time[-1]:g}; simulate for longer"
            )
        slots = np.arange(self.samples)
        chance = slots % self.pause / self.pause if self.pause else rng.random(self.samples)
        slots = slots[(chance < 1 - self.lost) | (slots == 0)]
        wanted = (slots + self.jitter * rng.uniform(-1, 1, len(slots))) * self.interval
        first = part * room + (spare * rng.random() if self.start is None else self.start)
        nearest = np.searchsorted((time[1:] + time[:-1]) / 2, first + wanted)
        return span.start + np.unique(nearest)


def random_surveys(world: World, rng: Generator, *, sparsest: int = 1) -> Iterator[Survey]:
    """One schedule that somebody might use on such a world, with ever new faults of real data.

    Args:
        world: What is to be counted.
        rng: The source of chance.
        sparsest: The most rows from one sample to the next. A world for which this is large is a
            simulation in fine steps, and is often recorded whole and exactly.
    """
    runs, times, count = world.abundances.shape
    fine = sparsest > 2
    whole = fine and rng.random() < 0.45
    thinned = not whole and (fine or rng.random() < 0.1)
    interval = round(log_uniform(rng, 2, max(2, sparsest))) if thinned else 1
    interval = max(1, min(interval, times // (2 * FEWEST_ROWS)))
    replicates = runs if rng.random() < 0.8 else int(rng.integers(1, runs + 1))
    if runs == 1 and times > 200 * interval and rng.random() < 0.08:
        replicates = int(rng.integers(2, 9))
    most = (times - 1) // -(-replicates // runs) // interval + 1
    fewest = 8 * sparsest if whole else max(7, FEWEST_ROWS / replicates, most / 25)
    samples = round(log_uniform(rng, min(fewest, most), most))
    if rng.random() < 0.3 or times < 80:
        samples = round(most * rng.uniform(0.7, 1))
    while True:
        start = 0 if times < 80 or rng.random() < 0.2 else None
        survey = Survey(samples, interval, replicates=replicates, start=start)
        exact = rng.random() < (0.8 if whole else 0.08)
        yield survey if exact else _with_faults(survey, count, 0.5 if fine else 1, rng)


def _with_faults(survey: Survey, count: int, roughness: float, rng: Generator) -> Survey:
    noise = log_uniform(rng, 0.015, 0.45) if rng.random() < 0.9 else rng.uniform(0.2, 0.7)
    noise *= roughness
    patchy = survey.samples * survey.replicates > 30 and rng.random() < 0.25
    staggered = patchy and rng.random() < 0.16
    return replace(
        survey,
        noise=tuple(np.multiply(noise, rng.lognormal(0, sometimes(rng, 0.5, 0.1, 0.6), count))),
        shared_noise=noise * sometimes(rng, 0.1, 0.3, 1.5),
        catch=sometimes(rng, 0.15, 3, 300),
        jitter=rng.uniform(0, 0.45) * (rng.random() < 0.15),
        lost=sometimes(rng, 0.6 * patchy, 0.03, 0.55),
        pause=int(sometimes(rng, 0.25, 10, 50)),
        missing=sometimes(rng, 0.5 * patchy, 0.01, 0.3),
        staggered=staggered,
        misdated=sometimes(rng, 0.6 if staggered else 0.02, 0.3, 0.9),
    )
