"""The machine code of the stochastic solvers: a model's rates, and the loops that call them.

The loops call the rates through a pointer. So they are compiled once and cached on disk for all
models, and only a model's few lines of arithmetic are compiled in each process.

Each loop fills the rows after the first and returns how it ended and at what time. It leaves the
last state and rates in ``state`` and ``rates``, for the error message.
"""

import inspect
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import cfunc, types
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import register_jitable

from odes.jit import DISABLED, announce_compiling, jit, jit_pointer, say_compiling
from odes.runs import Array

SUBJECT = "the rates of the equations"

FLOATS = types.CPointer(types.float64)
SIGNATURE = types.void(FLOATS, FLOATS, FLOATS)  # the state, the parameters, the rates to fill


@cache
def compile_rates(
    definition: Callable[..., Any],
    species: int,
    parameters: int,
    events: int,
    time_position: int | None,
) -> Any:
    """A pointer to a model's rates. If they take the time, it follows the parameters."""
    _require_jit()
    _allow_in_compiled_code(definition)
    arguments = _items("state", species) + _items("parameters", parameters)
    if time_position is not None:
        arguments.insert(time_position, f"parameters[{parameters}],")
    # Numba cannot spread an array over arguments, so the call is spelled out. The NaN stays, and
    # stops the run, if the definition raises: an exception cannot cross the pointer.
    source = (
        "def fill(state, parameters, rates):\n"
        "    rates[0] = nan\n"
        f"    {''.join(_items('rates', events))} = definition({''.join(arguments)})"
    )
    scope: dict[str, Any] = {"definition": definition, "nan": np.nan}
    exec(source, scope)
    say_compiling(SUBJECT)
    try:
        return cfunc(SIGNATURE, error_model="numpy")(scope["fill"])
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise ValueError(
            f"Numba cannot compile {definition.__name__}: keep to numbers, arithmetic, if, math "
            "and NumPy, and return a tuple"
        ) from error


def _require_jit() -> None:
    if DISABLED:
        raise ValueError(
            "the stochastic solvers call a model's rates as machine code, so they cannot run with "
            "NUMBA_DISABLE_JIT set; unset it, or solve the equations without noise"
        )


def _items(array: str, count: int) -> list[str]:
    return [f"{array}[{index}]," for index in range(count)]


@cache
def _allow_in_compiled_code(function: Callable[..., Any]) -> None:
    """Let Numba call a plain function, and the plain functions that it calls."""
    register_jitable(error_model="numpy")(function)
    names = inspect.getclosurevars(function)
    for used in (*names.globals.values(), *names.nonlocals.values()):
        if inspect.isfunction(used) and used is not function:
            _allow_in_compiled_code(used)


@cache
def compile_glv() -> Any:
    """A pointer to the rates of any GLV: its positive terms are births, and the others deaths."""
    _require_jit()
    return jit_pointer(_glv_rates, SIGNATURE)


def _glv_rates(state: Array, packed: Array, rates: Array) -> None:
    """``packed`` is the number of species and then each one's ``[r_i, J_i1 … J_iN]``."""
    count = int(packed[0])
    for index in range(count):
        row = 1 + index * (count + 1)
        gain, loss = max(packed[row], 0.0), max(-packed[row], 0.0)
        for other in range(count):
            term = packed[row + 1 + other] * state[other]
            gain += max(term, 0.0)
            loss += max(-term, 0.0)
        rates[2 * index] = state[index] * gain
        rates[2 * index + 1] = state[index] * loss


announce_compiling(__name__, "the stochastic solvers")

FINISHED, BAD_RATE, BELOW_ZERO, BLOWN_UP, TOO_MANY_EVENTS = range(5)


@jit
def gillespie_loop(
    fill_rates: Any,
    parameters: Array,
    changes: Array,
    times: Array,
    rng: np.random.Generator,
    state: Array,
    rates: Array,
    abundances: Array,
    fired: np.ndarray,
    size: float,
    max_events: int,
) -> tuple[int, float]:
    """Gillespie's direct method. ``state`` is in densities and ``abundances`` in individuals."""
    pointers = state.ctypes, parameters.ctypes, rates.ctypes
    time, row, share = times[0], 1, 1 / size
    if len(times) == 1:
        return FINISHED, time
    for index in range(len(state)):
        abundances[1, index] = abundances[0, index]
    for _ in range(max_events + 1):
        fill_rates(*pointers)
        total = 0.0
        for event in range(len(rates)):
            if not 0 <= rates[event] < math.inf:
                return BAD_RATE, time
            total += rates[event]
        time += rng.standard_exponential() * share / total if total > 0 else math.inf
        while time > times[row]:
            row += 1
            if row == len(times):
                return FINISHED, time
            for index in range(len(state)):
                abundances[row, index] = abundances[row - 1, index]
        # Counting the thresholds passed avoids a branch that the processor could never predict.
        target, passed, event = rng.random() * total, 0.0, 0
        for index in range(len(rates) - 1):
            passed += rates[index]
            event += passed <= target
        fired[row, event] += 1
        for index in range(len(state)):
            abundances[row, index] += changes[event, index]
            state[index] = abundances[row, index] * share
            if state[index] < 0:
                return BELOW_ZERO, time
    return TOO_MANY_EVENTS, time


@jit
def euler_loop(
    fill_rates: Any,
    parameters: Array,
    changes: Array,
    times: Array,
    rng: np.random.Generator,
    state: Array,
    rates: Array,
    abundances: Array,
    restarted: np.ndarray,
    steps: np.ndarray,
    noise: float,
    extinct_at: float,
    limit: float,
) -> tuple[int, float]:
    """Euler–Maruyama for ``noise x dW``, in ``steps[row - 1]`` equal steps to each row.

    A species that was present and falls to ``extinct_at`` makes the next row the start again.
    The last of ``parameters`` is kept at the time.
    """
    pointers = state.ctypes, parameters.ctypes, rates.ctypes
    for row in range(1, len(times)):
        step = (times[row] - times[row - 1]) / steps[row - 1]
        spread = noise * math.sqrt(step)
        for taken in range(steps[row - 1]):
            time = times[row - 1] + taken * step
            parameters[-1] = time
            fill_rates(*pointers)
            for event in range(len(rates)):
                if not 0 <= rates[event] < math.inf:
                    return BAD_RATE, time
            for index in range(len(state)):
                slope = 0.0
                for event in range(len(rates)):
                    slope += changes[event, index] * rates[event]
                shock = spread * rng.standard_normal() if noise > 0 else 0.0
                if state[index] == 0 and slope < 0:
                    state[index] = slope * step
                    return BELOW_ZERO, time
                state[index] = max(state[index] * (1 + shock) + slope * step, 0.0)
                if state[index] > limit:
                    return BLOWN_UP, time + step
                if state[index] <= extinct_at and abundances[0, index] > extinct_at:
                    restarted[row] = True
            if restarted[row]:
                break
        for index in range(len(state)):
            if restarted[row]:
                state[index] = abundances[0, index]
            abundances[row, index] = state[index]
    return FINISHED, times[-1]
