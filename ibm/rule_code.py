"""What a user's function is made of: its code, and the helpers and values that it refers to."""

import dis
import hashlib
import inspect
from collections.abc import Iterator
from itertools import pairwise
from numbers import Real
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """The Python function behind one that Numba has decorated; anything else as it is."""
    return getattr(value, "py_func", value)


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def references(function: FunctionType) -> dict[str, Any]:
    """The global and enclosing variables that a function reads."""
    names = [
        each.argval
        for code in code_objects(function.__code__)
        for each in dis.get_instructions(code)
        if each.opname == "LOAD_GLOBAL"
    ]
    found = {name: function.__globals__[name] for name in names if name in function.__globals__}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    return found | dict(zip(function.__code__.co_freevars, cells, strict=True))


def is_helper(value: Any) -> bool:
    """Whether it is a Python function, and none of those that Numba has its own version of."""
    value = plain(value)
    package = (getattr(value, "__module__", None) or "").partition(".")[0]
    return isinstance(value, FunctionType) and package not in ("numpy", "numba", "random")


def with_helpers(function: FunctionType) -> list[FunctionType]:
    """A function, and all the Python functions that it calls by name."""
    found = [function]
    for each in found:
        helpers = [plain(value) for value in references(each).values() if is_helper(value)]
        found += [helper for helper in dict.fromkeys(helpers) if helper not in found]
    return found


def neighbours(function: FunctionType) -> Iterator[tuple[str, dis.Instruction, dis.Instruction]]:
    """Each instruction of a function and its helpers with the next, after words for its place."""
    for each in with_helpers(function):
        for code in code_objects(each.__code__):
            for first, second in pairwise(dis.get_instructions(code)):
                line = second.positions and second.positions.lineno
                yield place(code.co_filename, line or code.co_firstlineno), first, second


def place(file: str, line: int) -> str:
    """Where a line of the user's code is."""
    return f"line {line} of {Path(file).name}"


def fingerprint(function: FunctionType) -> str:
    """It changes with anything that the function does, but not with its comments or its place."""
    digest = hashlib.sha256()
    for each in with_helpers(function):
        for code in code_objects(each.__code__):
            steps = [(step.opname, described(step.argval)) for step in dis.get_instructions(code)]
            digest.update(repr(steps).encode())
        digest.update(described((references(each), _of_modules(each), each.__defaults__)).encode())
    return digest.hexdigest()


def _of_modules(function: FunctionType) -> list[Any]:
    """The numbers that a function may read from modules, as in ``settings.FEAR``."""
    modules = [each for each in references(function).values() if isinstance(each, ModuleType)]
    names = [name for code in code_objects(function.__code__) for name in code.co_names]
    values = (vars(module).get(name) for module in modules for name in names)
    return [value for value in values if isinstance(value, Real | tuple | np.ndarray)]


def described(value: Any) -> str:
    """Text that is the same in every process, so without addresses or the order of a set."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, set | frozenset):
        return repr(sorted(map(described, value)))
    if isinstance(value, tuple | list | dict):
        return repr(list(map(described, value.items() if isinstance(value, dict) else value)))
    if isinstance(value, CodeType):
        return value.co_name
    if isinstance(value, ModuleType) or inspect.isroutine(plain(value)):
        return str(plain(value).__name__)
    return type(value).__name__ if " at 0x" in repr(value) else repr(value)
