"""A population model, defined by the rates of its events."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from odes.deterministic import rest_points, solve
from odes.runs import (
    Array,
    Event,
    EventTable,
    Start,
    bad_rate,
    mentioned,
    sample_times,
    starting_state,
    stream_frame,
    tabulate,
)
from odes.stochastic import CompiledModel

TIME_NAMES = ("t", "time")


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state where nothing changes.

    Attributes:
        abundances: In the order of the model's species.
        eigenvalues: Those of the Jacobian there.
    """

    abundances: Array
    eigenvalues: np.ndarray

    @property
    def stable(self) -> bool:
        """Whether small departures die away. A neutral cycle is not stable."""
        # The margin keeps the error of a numerical Jacobian from deciding a neutral cycle.
        return bool((self.eigenvalues.real < -1e-8 * np.abs(self.eigenvalues)).all())


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Species, parameters and events: all that the solvers need.

    Example:
        >>> def growth(cells, r=0.5, K=10.0):
        ...     return r * cells, r * cells**2 / K
        >>> model = Model(growth, ["cells.births", "cells.deaths"])

    Attributes:
        rates: Returns a tuple with the rate of each event, none negative. Its arguments without
            a default are the species, and those with one are the parameters. One called ``t``
            or ``time`` that no event names is the time. The stochastic solvers compile it with
            Numba, so it may use arithmetic, ``if``, ``math`` and NumPy.
        events: For each rate, the stream column that counts the event: ``SPECIES.births``,
            ``SPECIES.immigrants``, ``SPECIES.deaths`` or ``PREY.eaten_by.CONSUMER``. A tuple of
            these is one event with several effects.
        parameters: Values that replace the defaults.
        species: The names, in the order of ``rates``' arguments.
    """

    rates: Callable[..., Any]
    events: Sequence[Event]
    _: KW_ONLY
    parameters: Mapping[str, float] = field(default_factory=dict)
    species: tuple[str, ...] = field(init=False)
    _time_position: int | None = field(init=False)  # among the arguments of `rates`

    def __post_init__(self) -> None:
        variables, defaults = _read_signature(self.rates)
        position = _find_time(variables, defaults, self.events)
        species = tuple(name for place, name in enumerate(variables) if place != position)
        parameters = defaults | dict(self.parameters)
        for name, value in parameters.items():
            if name not in defaults:
                raise ValueError(f"unknown parameter {name!r}; the model has {list(defaults)}")
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise ValueError(f"parameter {name!r} must be a finite number, not {value!r}")
        object.__setattr__(self, "species", species)
        object.__setattr__(self, "_time_position", position)
        object.__setattr__(self, "parameters", {name: float(parameters[name]) for name in defaults})
        count = len(self._table.names)
        with np.errstate(all="ignore"):
            rates = self._call(np.ones(len(species)), 1.0)
        if not isinstance(rates, tuple) or len(rates) != count:
            raise ValueError(
                f"{self.rates.__name__} must return a tuple with one rate for each event ({count})"
            )

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"<Model {self.rates.__name__.strip('_')} of {', '.join(self.species)}: {values}>"

    def with_parameters(self, **values: float) -> Self:
        """The same model with other values for some parameters."""
        return replace(self, parameters={**self.parameters, **values})

    def event_rates(self, abundances: ArrayLike, time: float | None = None) -> Array:
        """The rate of each event at one state, or at each row of several."""
        state = self._states(abundances)
        if state.ndim == 1:
            return np.array(self._call(state, time), dtype=float)
        try:
            rates = self._call(np.moveaxis(state, -1, 0), time)
        except (TypeError, ValueError):  # A definition with `if` or `math` takes single states.
            return np.apply_along_axis(self.event_rates, -1, state, time)
        return np.stack([np.broadcast_to(rate, state.shape[:-1]) for rate in rates], axis=-1)

    def derivative(self, abundances: ArrayLike, time: float | None = None) -> Array:
        """``dx/dt`` at one state, or at each row of several."""
        return self.event_rates(abundances, time) @ self._table.changes

    def jacobian(self, abundances: ArrayLike) -> Array:
        """``∂(dx_i/dt) / ∂x_j`` at one state, or at each row of several."""
        return _differentiate(self.derivative, self._states(abundances))

    def strengths(self, abundances: ArrayLike) -> Array:
        """``α_ij = ∂(dx_i/dt / x_i) / ∂x_j`` at one positive state, or at each row of several."""
        state = self._states(abundances)
        if not (state > 0).all():
            raise ValueError("a strength is an effect per capita: abundances must be above zero")
        return _differentiate(lambda point: self.derivative(point) / point, state)

    def equilibria(self) -> list[Equilibrium]:
        """The equilibria with no negative abundance, ordered by the first species."""
        return [
            Equilibrium(state, np.linalg.eigvals(self.jacobian(state)))
            for state in sorted(self._rest_points(), key=tuple)
        ]

    def integrate(self, start: Start, times: ArrayLike) -> pd.DataFrame:
        """Solve the equations from ``start`` at ``times[0]``, as a stream with a row for each time.

        Raises:
            RunError: If a rate is negative or the run blows up. It is a ValueError.
        """
        rows = sample_times(times)
        first = starting_state(self.species, start)
        abundances = solve(self._slope, self.species, first, rows, uses_time=self._uses_time)
        return stream_frame(self.species, rows, abundances)

    @property
    def _uses_time(self) -> bool:
        return self._time_position is not None

    @cached_property
    def _table(self) -> EventTable:
        return tabulate(self.species, self.events)

    @cached_property
    def _arguments(self) -> dict[str, np.float64]:
        # With NumPy's floats a division by zero gives an infinite rate, which runs then report.
        return {name: np.float64(value) for name, value in self.parameters.items()}

    def _call(self, state: Array, time: float | None) -> Any:
        if self._time_position is None:
            return self.rates(*state, **self._arguments)
        if time is None:
            raise ValueError(
                f"the rates of {self.rates.__name__} depend on time, so it has no fixed "
                "equilibria, Jacobian or strengths; give derivative and event_rates a time"
            )
        before, after = state[: self._time_position], state[self._time_position :]
        return self.rates(*before, np.float64(time), *after, **self._arguments)

    def _compile(self) -> CompiledModel:
        from odes.compiled import compile_rates

        values = np.array(list(self.parameters.values()), dtype=float)
        sizes = len(self.species), len(values), len(self.events)
        rates = compile_rates(self.rates, *sizes, self._time_position)
        return CompiledModel(self.species, self._table, rates, values, self._uses_time)

    def _rest_points(self) -> list[Array]:
        return rest_points(self.derivative, len(self.species))

    def _slope(self, time: float, state: Array) -> Array:
        rates = np.array(self._call(state, time), dtype=float)
        if not (rates.min() >= 0 and rates.max() < math.inf):
            raise bad_rate(self._table.names, rates, self.species, state, time)
        return rates @ self._table.changes

    def _states(self, abundances: ArrayLike) -> Array:
        state = np.array(abundances, dtype=float, ndmin=1, copy=None)
        if state.shape[-1] != len(self.species):
            raise ValueError(f"abundances has shape {state.shape}; a row holds {self.species}")
        return state


def _read_signature(rates: Callable[..., Any]) -> tuple[tuple[str, ...], dict[str, Any]]:
    if not inspect.isfunction(rates):
        raise TypeError(f"rates must be a plain function, not {type(rates).__name__}")
    arguments = inspect.signature(rates).parameters
    defaults = {
        name: one.default for name, one in arguments.items() if one.default is not one.empty
    }
    species = tuple(name for name in arguments if name not in defaults)
    if not species or rates.__code__.co_argcount != len(arguments):
        raise ValueError(
            f"{rates.__name__} must take the species and then the parameters with their "
            "defaults, and no *, as in growth(cells, r=0.5)"
        )
    return species, defaults


def _find_time(
    variables: Sequence[str], defaults: Mapping[str, Any], events: Sequence[Event]
) -> int | None:
    """Which of the arguments without a default is the time. Warn of any that may be meant to be."""
    idle = [name for name in variables if name not in mentioned(events)]
    time = next((name for name in idle if name in TIME_NAMES), None)
    if time is not None:
        idle.remove(time)
    elif fixed := [name for name in TIME_NAMES if defaults.get(name) == 0]:
        warnings.warn(
            f"{fixed[0]!r} is a parameter that stays 0; if it is the time, give it no default",
            stacklevel=4,
        )
    if idle and len(idle) < len(variables):  # If no event names any, the events are at fault.
        warnings.warn(
            f"no event names {idle[0]!r}, so it is a species that never changes. If it is the "
            "time, call it t; if it is a parameter, give it a default",
            stacklevel=4,
        )
    return None if time is None else variables.index(time)


def _differentiate(function: Callable[[Array], Array], state: Array) -> Array:
    """Second-order differences, one-sided so that no abundance is taken below zero."""
    columns = []
    for direction in np.eye(state.shape[-1]):
        size = np.abs(state @ direction)[..., None]
        step = np.where(size > 0, 1e-5 * size, 1e-9)
        here, near, far = (function(state + count * step * direction) for count in range(3))
        slope = (4 * (near - here) - (far - here)) / (2 * step)
        # A curve that leaves zero flat, as x³ does, gives only the formula's own error.
        flat = (size == 0) & (np.abs(slope - (near - here) / step) > np.abs(slope) / 2)
        columns.append(np.where(flat, 0.0, slope))
    return np.stack(columns, axis=-1)
