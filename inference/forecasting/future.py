"""Where a forecast starts, what is known of the time after that, and the table that it fills."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inference.columns import TIME, is_driver
from inference.series.abundances import recent_removal_rates
from inference.series.calendar import coming_times, duration_text, forecast_step, labelled
from inference.series.gaps import sampled
from inference.showing.remarks import Note
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream
from inference.words import listed

MAX_STEPS = 10_000
MAX_VALUES = 500_000  # steps times runs times species
LEAST_DRIVER_PAST, DRIVER_PAST = 10, 10_000  # steps from which a driver is continued

Covariates: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame


def checked_steps(name: str, steps: float) -> int:
    """The length of a forecast, or ValueError if none can have it."""
    if not isinstance(steps, Real) or steps % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {steps!r}")
    if not 1 <= steps <= MAX_STEPS:
        raise ValueError(f"{name} must be from 1 to {MAX_STEPS:,}, not {steps}")
    return int(steps)


def check_size(values: int) -> None:
    """Refuse a table of more than `MAX_VALUES`."""
    if values > MAX_VALUES:
        raise ValueError(
            f"the forecast would hold {values:,} values (steps × replicates × species); "
            f"the limit is {MAX_VALUES:,}"
        )


def forecast_table(
    stream: Stream, origins: Rows, times: Array, columns: Mapping[str, Array], kept: Mask
) -> pd.DataFrame:
    """A row for each run, kept time and species.

    Args:
        stream: Gives the names and the dates.
        origins: The row at which each run starts.
        times: Shape ``(runs, steps)``.
        columns: Values of shape ``(runs, steps, species)``, by name.
        kept: Which of the times to list.
    """
    starts, count = origins[kept.nonzero()[0]], len(stream.species)
    table = pd.DataFrame(
        {
            "replicate": stream.replicate[starts].repeat(count),
            "origin": stream.time[starts].repeat(count),
            "time": times[kept].repeat(count),
            "species": list(stream.species) * len(starts),
            **{name: values[kept].ravel() for name, values in columns.items()},
        }
    )
    return labelled(table, stream)


@dataclass(frozen=True, eq=False)
class Future:
    """The steps that follow each replicate's last count.

    Attributes:
        origins: The rows of those counts.
        times: Shape ``(1 + steps, origins)``, starting at the origins.
        covariates: Shape ``(1 + steps, origins, covariates)``.
        known_steps: For each covariate, how many steps it is known for in every replicate. From
            there on it stays at its last value, but for a driver, which is continued.
        foreseen: Which covariates are known for some step in some replicate.
        removal_rates: The rate per individual at which removals (negative) and additions are
            assumed to go on; shape ``(origins, species)``.
    """

    origins: Rows
    times: Array
    covariates: Array
    known_steps: Rows
    foreseen: Mask
    removal_rates: Array

    @classmethod
    def of(cls, stream: Stream, steps: int, given: Covariates | None = None) -> "Future":
        """Take the covariates from ``given``, or else from rows after the last count."""
        counted = np.flatnonzero(sampled(stream))
        origins = counted[np.diff(stream.replicate[counted], append=-1) != 0]
        step, times = forecast_step(stream), coming_times(stream, origins, steps)
        covariates = np.full((*times.shape, len(stream.covariates)), np.nan)
        known = np.zeros(covariates.shape, dtype=bool)
        supplied = _supplied(stream, steps, given)
        for run, origin in enumerate(origins):
            span = stream.spans[stream.replicate[origin]]
            for index, name in enumerate(stream.covariates):
                when, values = stream.time[span], stream.covariate_values[span, index]
                if name in supplied:
                    past, then = when <= times[0, run], supplied.get(TIME, times[1:, run])
                    later = then > times[0, run]
                    when = np.append(when[past], then[later])
                    values = np.append(values[past], supplied[name][later])
                if (measured := ~np.isnan(values)).any():
                    when, values = when[measured], values[measured]
                    covariates[:, run, index] = np.interp(times[:, run], when, values)
                    known[:, run, index] = times[:, run] < when[-1] + step / 2
                    if is_driver(name):
                        later = times[:, run] > when[-1]
                        ahead = _continued(when, values, times[later, run], step)
                        covariates[later, run, index] = ahead
        known_steps, foreseen = known[1:].all(axis=1).sum(axis=0), known[1:].sum(axis=(0, 1)) > 0
        rates = recent_removal_rates(stream)[origins]
        return cls(origins, times, covariates, known_steps, foreseen, rates)

    @property
    def offsets(self) -> Array:
        """What the assumed removals and additions do in each step, as in a `Course`."""
        return np.diff(self.times, axis=0)[..., None] * self.removal_rates

    def removal_notes(self, stream: Stream) -> Iterator[Note]:
        """What is assumed of future removals and additions, if the stream records any."""
        if not stream.has_interventions:
            return
        going_on = []
        for name, own in zip(stream.species, self.offsets[0].T, strict=True):
            if own.any():
                extremes = 100 * np.expm1([own.min(), own.max()])
                shares = dict.fromkeys(f"{share:+.3g}%" for share in extremes)
                going_on.append(f"{name} by {' to '.join(shares)}")
        if going_on:
            yield Note(
                "removals-go-on",
                "The forecast assumes that removals and additions go on at their recent rate, "
                f"which in each step changes {listed(going_on)}.",
            )
        else:
            yield Note(
                "removals-end", "The forecast assumes that nothing more is removed or added."
            )
        later = (slice(row + 1, stream.spans[stream.replicate[row]].stop) for row in self.origins)
        net = stream.net_additions
        if any(net[rows].any() for rows in later):
            text = "The forecast does not use the removals and additions after the last count."
            yield Note("later-removals", text)

    def covariate_notes(self, stream: Stream, used: Mask) -> Iterator[Note]:
        """Which of the ``used`` covariates follow their coming values, and which are held."""
        short = self.known_steps < len(self.times) - 1
        continued = short & np.isin(stream.covariates, stream.drivers)
        for code, which, text in (
            ("coming-covariates", self.foreseen & ~short, "uses the coming values of {}"),
            (
                "covariates-run-out",
                self.foreseen & short & ~continued,
                "uses the coming values of {} as far as they go, then holds the last",
            ),
            ("covariates-stay", ~self.foreseen & ~continued, "holds {} at the last value"),
            (
                "drivers-continue",
                continued,
                "takes {} to go on as an autoregression of its known values does, with no error",
            ),
        ):
            if names := ", ".join(compress(stream.covariates, which & used)):
                yield Note(code, f"The forecast {text.format(names)}.")


def _continued(when: Array, values: Array, times: Array, step: float) -> Array:
    """A driver at later times, by an autoregression of order two, kept within its past range.

    That carries a season on exactly, and lets noise fade to its mean.
    """
    count = min(int((when[-1] - when[0]) / step + 0.5), DRIVER_PAST)
    if count < LEAST_DRIVER_PAST:
        return np.full(len(times), values.mean())
    past = np.interp(when[-1] + step * np.arange(-count, 1), when, values)
    design = np.column_stack([np.ones(count - 1), past[:-2], past[1:-1]])
    terms = np.linalg.lstsq(design, past[2:])[0]
    ahead, course = (times - when[-1]) / step, list(past[-2:])
    low, high = values.min(), values.max()
    for _ in range(math.ceil(ahead.max(initial=0))):
        course.append(np.clip(terms @ [1, *course[-2:]], low, high))
    return np.interp(ahead, np.arange(-1, len(course) - 1), course)


def _supplied(stream: Stream, steps: int, given: Covariates | None) -> dict[str, Array]:
    """A column for each covariate given, and for their times if they have any."""
    columns = {} if given is None else {str(name): values for name, values in given.items()}
    if unknown := [name for name in columns if name not in (TIME, *stream.covariates)]:
        raise ValueError(
            f"unknown covariate {unknown[0]!r}; the stream has {list(stream.covariates)}"
        )
    length = np.size(columns[TIME]) if TIME in columns else steps
    supplied = {}
    for name, values in columns.items():
        column = pd.to_numeric(np.ravel(values), errors="coerce").astype(float)
        if len(column) not in (1, length) or not np.isfinite(column).all():
            raise ValueError(f"covariate {name!r} needs one finite value, or {length} of them")
        supplied[name] = np.broadcast_to(column, length)
    if (np.diff(supplied.get(TIME, [])) <= 0).any():
        raise ValueError("the times of the coming covariates must increase")
    return supplied


def time_since_counted(stream: Stream) -> Array:
    """At each row, how old each species' latest value is; NaN if it has none yet."""
    counted_at = np.where(np.isnan(stream.abundances), np.nan, stream.time[:, None])
    latest = pd.DataFrame(counted_at).groupby(stream.replicate).ffill().to_numpy()
    return np.asarray(stream.time[:, None] - latest)


def stale_notes(stream: Stream, origins: Rows, never: str) -> Iterator[Note]:
    """Which species lack a count at these origins; ``never`` says what an uncounted one gets."""
    ages = time_since_counted(stream)[origins]
    oldest = np.nan_to_num(ages).max(axis=0)
    bound = "up to " if len(origins) > 1 else ""
    stale = [
        f"{name} ({bound}{duration_text(stream, age)} earlier)"
        for name, age in zip(stream.species, oldest, strict=True)
        if age
    ]
    if stale:
        text = f"Last counted before the forecast starts, and so estimated there: {listed(stale)}."
        yield Note("old-count", text)
    if uncounted := listed(compress(stream.species, map(np.any, np.isnan(ages).T))):
        yield Note("never-counted", f"Never counted in a replicate, and so {never}: {uncounted}.")
