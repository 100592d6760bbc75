"""Conditions that change a parameter in every step: a season, noise or a measured series."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import accumulate
from typing import Any

import numpy as np

from ibm.checks import check_keys, real_number, whole_number
from ibm.columns import check_driver_name
from ibm.parameters import (
    CAPTURE,
    MAX_STEPS,
    STARTING_PARAMETERS,
    Settings,
    nearest_usable,
    possible_traits,
    prey_of,
)

LARGEST_NOISE = 3  # The factor then spans e¹² from one step in forty to another.
NOISE_AT_ONCE = 1024


@dataclass(frozen=True, kw_only=True)
class Driver:
    """One table of ``[drivers]``, checked. Its *signal* is a factor on the parameter.

    Attributes:
        parameter: A parameter, which is then driven in every species, or ``SPECIES.PARAMETER``.
        period: The steps in a season, whose factor is ``1 + amplitude × sin(2π time / period)``.
        amplitude: From 0 to 1. With ``values``, their range is stretched to ``1 ± amplitude``.
        noise: The standard deviation of the logarithm of a random factor, whose mean is 1.
        memory: The steps in which the noise's correlation with its past falls to 1/e.
        values: A series. Without ``amplitude`` it is no factor, but the parameter itself.
        every: The steps for which each of ``values`` holds.
    """

    parameter: str
    period: float | None = None
    amplitude: float | None = None
    noise: float | None = None
    memory: float | None = None
    values: tuple[float, ...] | None = None
    every: int | None = None

    @property
    def replaces(self) -> bool:
        """Whether the signal is the parameter's value, and not a factor on it."""
        return self.values is not None and self.amplitude is None

    def table(self) -> dict[str, Any]:
        """Its keys, as JSON values."""
        table = vars(self) | {"values": self.values and list(self.values)}
        return {key: value for key, value in table.items() if value is not None}


GivenDrivers = Mapping[str, Mapping[str, Any] | Driver]


def checked_drivers(given: GivenDrivers | None, settings: Settings) -> dict[str, Driver]:
    """The drivers by name, or ValueError naming the one that is unusable."""
    if not isinstance(given, Mapping | None):
        raise ValueError(
            f"drivers must map names to tables, not {given!r:.80} "
            "(for mesa.batch_run, put the mapping in a list)"
        )
    drivers: dict[str, Driver] = {}
    for name, each in (given or {}).items():
        check_driver_name(name)
        try:
            drivers[name] = _checked(each.table() if isinstance(each, Driver) else each, settings)
        except ValueError as error:
            raise ValueError(f"driver {name!r}: {error}") from None
    for name, driver in drivers.items():
        others = [other for key, other in drivers.items() if key != name and other.replaces]
        for other in others if driver.replaces else ():
            if both := set(targets(driver.parameter, settings)) & set(
                targets(other.parameter, settings)
            ):
                raise ValueError(f"driver {name!r} and another both give the values of {min(both)}")
    return drivers


def _checked(table: Any, settings: Settings) -> Driver:
    if not isinstance(table, Mapping):
        raise ValueError(
            f"it must be a mapping with a parameter and its changes, not {table!r:.80}"
        )
    check_keys(table, [each.name for each in fields(Driver)])
    given = {key: value for key, value in table.items() if value is not None}
    if not isinstance(parameter := given.get("parameter"), str):
        raise ValueError("it needs parameter, the name of the one that it drives")
    if settings.address(parameter)[1] in STARTING_PARAMETERS:
        raise ValueError(f"{parameter} cannot change in mid-run")
    if not (driven := targets(parameter, settings)):
        raise ValueError(f"{parameter} has no effect on any species of this web")

    for key, needed in (("period", "amplitude"), ("memory", "noise"), ("every", "values")):
        if key in given and needed not in given:
            raise ValueError(f"{key} needs {needed}")
    if "values" in given and given.keys() & {"period", "noise"}:
        raise ValueError("a series takes no period or noise; give those to another driver")
    if not given.keys() & {"period", "noise", "values"}:
        raise ValueError("it needs period and amplitude, or noise, or a series of values")
    if "amplitude" in given and not given.keys() & {"period", "values"}:
        raise ValueError("amplitude needs period")
    ranges = {
        "period": (3, MAX_STEPS),
        "amplitude": (0, 1),
        "noise": (0, LARGEST_NOISE),
        "memory": (0, MAX_STEPS),
    }
    given |= {key: real_number(key, given[key], *ranges[key]) for key in ranges.keys() & given}
    if "every" in given:
        given["every"] = whole_number("every", given["every"], 1, MAX_STEPS)
    if "values" in given:
        given["values"] = _series(given["values"])
        if "amplitude" in given and not np.ptp(given["values"]):
            raise ValueError("the series never changes, so amplitude has no range to stretch")

    driver = Driver(**given)
    if driver.replaces:
        try:
            for value in (min(given["values"]), max(given["values"])):
                settings.changed({parameter: value})
        except ValueError as error:
            raise ValueError(
                f"{error}. If the series is a condition, such as temperature, give amplitude too"
            ) from None
    elif not any(map(settings.value, driven)):
        raise ValueError(f"{parameter} is 0, so no factor can change it")
    return driver


def _series(given: Any) -> tuple[float, ...]:
    values = np.asarray(given)
    if values.ndim != 1 or not len(values) or values.dtype.kind not in "iuf":
        raise ValueError(f"values must be a list of numbers, not {given!r:.80}")
    if not np.isfinite(values).all():
        raise ValueError(f"value {np.isfinite(values).argmin() + 1:,} is missing or infinite")
    return tuple(values.astype(float).tolist())


def check_long_enough(drivers: Mapping[str, Driver], steps: int) -> None:
    """Refuse a run that outlasts a driver's series."""
    for name, driver in drivers.items():
        if driver.values and (lasts := len(driver.values) * (driver.every or 1)) < steps:
            raise ValueError(
                f"the series of driver {name!r} lasts {lasts:,} steps, and the run needs "
                f"{steps:,}; set every, the steps for which each value holds"
            )


def check_settable(name: str, settings: Settings, drivers: Mapping[str, Driver]) -> None:
    """Refuse to set a parameter or a trait whose values all come from a driver's series."""
    for key, driver in drivers.items():
        own = set(targets(name, settings)) if driver.replaces else set()
        if own and own <= set(targets(driver.parameter, settings)):
            raise ValueError(f"setting {name} would do nothing: driver {key!r} gives its values")


def targets(name: str, settings: Settings) -> list[str]:
    """The traits that a parameter or a trait covers: one for each species, or for each link."""
    owner, parameter, prey = settings.address(name)
    web = settings.web
    owners = [owner] if owner else web.species
    owners = [each for each in owners if parameter in possible_traits(web, each)]
    if parameter != CAPTURE:
        return [f"{each}.{parameter}" for each in owners]
    links = [(each, food) for each in owners for food in ([prey] if prey else prey_of(web, each))]
    return [f"{predator}.{CAPTURE}.{food}" for predator, food in links]


class Signals:
    """The drivers of one run. Their noise depends on its key and their names alone."""

    def __init__(self, drivers: Mapping[str, Driver], run_key: np.uint64) -> None:
        self.drivers = drivers
        self._noise: dict[str, list[float]] = {name: [] for name in drivers}
        self._series = {name: _stretched(each) for name, each in drivers.items() if each.values}
        digests = {name: hashlib.sha256(name.encode()).digest() for name in drivers}
        self._rngs = {
            name: np.random.default_rng([int(run_key), *digests[name]]) for name in drivers
        }

    def drive(self, parameter: str) -> bool:
        """Whether any driver changes this parameter, in any species."""
        return any(f".{each.parameter}".endswith(f".{parameter}") for each in self.drivers.values())

    def between(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """Each driver's signal in the steps that begin at these times, without ``stop``."""
        times, signals = np.arange(start, stop), {}
        for name, driver in self.drivers.items():
            signal = np.ones(len(times))
            if driver.values:
                signal = self._series[name].take(times // (driver.every or 1), mode="clip")
            if driver.period and driver.amplitude:
                phase = times % driver.period / driver.period
                signal = 1 + driver.amplitude * np.sin(2 * np.pi * phase)
            if driver.noise:
                noise = driver.noise * self._standard_noise(name, start, stop)
                signal = signal * np.exp(noise - driver.noise**2 / 2)
            # Processors differ in the last digit of a sine, and a seed's run must not.
            signals[name] = signal if driver.replaces else signal.round(6)
        return signals

    def traits(self, settings: Settings, start: int, stop: int) -> dict[str, np.ndarray]:
        """The value of every driven trait in those steps, kept within its range."""
        signals = self.between(start, stop)
        driven: dict[str, np.ndarray] = {}
        for name, driver in sorted(self.drivers.items(), key=lambda item: not item[1].replaces):
            for trait in targets(driver.parameter, settings):
                usual = 1 if driver.replaces else driven.get(trait, settings.value(trait))
                driven[trait] = usual * signals[name]
        return nearest_usable(driven, settings)

    def _standard_noise(self, name: str, start: int, stop: int) -> np.ndarray:
        """A first-order autoregressive process of variance 1."""
        noise, rng, memory = self._noise[name], self._rngs[name], self.drivers[name].memory
        kept = math.exp(-1 / memory) if memory else 0.0
        if not noise:
            noise.append(rng.standard_normal())
        while len(noise) < stop:
            shocks = math.sqrt(1 - kept**2) * rng.standard_normal(NOISE_AT_ONCE)
            last = noise.pop()
            noise += accumulate(shocks.tolist(), lambda old, new: kept * old + new, initial=last)
        return np.array(noise[start:stop])


def _stretched(driver: Driver) -> np.ndarray:
    values = np.array(driver.values)
    if driver.amplitude is None:
        return values
    middle, half = (values.max() + values.min()) / 2, np.ptp(values) / 2
    return 1 + driver.amplitude * (values - middle) / half
