"""Compiling a user's rule by itself, into a function that the engine calls by its address."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from types import CellType, CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.np.unsafe import ndarray

from ibm.behaviour import ARGUMENTS, OF_INDIVIDUAL, Behaviour, Rule
from ibm.checks import suggestion
from ibm.compiled.intrinsics import njit
from ibm.compiled.world import CELL, INDIVIDUAL
from ibm.heritable import trait_names
from ibm.rule_code import fingerprint, is_helper, neighbours, place, plain, references

to_fixed_tuple: Any = ndarray.to_fixed_tuple  # Its annotations are those of its definition.

_compiled: dict[Any, Any] = {}  # Kept for the process, since a sweep runs one rule many times.


def name_number(name: str) -> int:
    """What stands for the name of a species or a region, and is 0 for the empty one.

    Numba takes seconds to compile a comparison of text.
    """
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:7]) if name else 0


def seen_types(rule: Rule, behaviour: Behaviour) -> list[np.dtype]:
    """The records that a rule is called with. Prey have NaN for the traits that they lack."""
    names = trait_names(behaviour.heritable)
    own = list(behaviour.heritable.get(rule.species, ()))
    fields: Any = INDIVIDUAL.fields

    def individual(traits: list[str]) -> np.dtype:
        seen = {name: fields[name] for name in OF_INDIVIDUAL}
        seen |= {name: ("f8", fields["traits"][1] + 8 * names.index(name)) for name in traits}
        formats, offsets = zip(*seen.values(), strict=True)
        layout: Any = {"names": list(seen), "formats": formats, "offsets": offsets}
        return np.dtype(layout | {"itemsize": INDIVIDUAL.itemsize})

    records = {"cell": CELL, "prey": individual(names)}
    return [records.get(name, individual(own)) for name in ARGUMENTS[rule.kind]]


def address_of(rule: Rule, behaviour: Behaviour, names: Sequence[str]) -> int:
    """Where the compiled rule is, or ValueError with the line that Numba cannot compile."""
    records = seen_types(rule, behaviour)
    done: dict[Any, Any] = {}
    function = _translated(rule.function, names, done)
    key = fingerprint(rule.function), rule.kind, *records, *sorted(done.keys() & names)
    if key not in _compiled:
        arguments = (*map(numba.from_dtype, records), *(types.float64 for _ in rule.constants))
        try:
            function.compile(arguments)
        # Beside its own errors, Numba raises many kinds for Python that it does not know.
        except Exception as error:
            raise ValueError(_explained(rule, error, records)) from None
        returns = types.unliteral(function.nopython_signatures[0].return_type)
        is_number = isinstance(getattr(returns, "type", returns), types.Number | types.Boolean)
        if rule.kind != "inherit" and not is_number:
            found = "nothing" if returns == types.none else returns
            raise ValueError(f"{rule} must return a number, and returns {found}")
        _compiled[key] = _callable(function, records, len(rule.constants))
    return int(_compiled[key].address)


def _translated(value: Any, names: Sequence[str], done: dict[Any, Any]) -> Any:
    """A copy for Numba, in which each helper is compiled too and each name is its number."""
    if isinstance(value, str):
        return done.setdefault(value, name_number(value)) if value in names else value
    if type(value) in (tuple, frozenset, list):
        return tuple(_translated(each, names, done) for each in value)
    if isinstance(value, CodeType):
        return value.replace(co_consts=_translated(value.co_consts, names, done))
    if not is_helper(value):
        return value
    if (function := plain(value)) not in done:
        scope, cells = (
            dict(function.__globals__),
            [CellType() for _ in function.__code__.co_freevars],
        )
        code = _translated(function.__code__, names, done)
        twin = FunctionType(code, scope, function.__name__, function.__defaults__, tuple(cells))
        done[function] = njit(twin, boundscheck=True, no_cpython_wrapper=True)
        scope |= {key: _translated(each, names, done) for key, each in references(function).items()}
        for cell, name in zip(cells, code.co_freevars, strict=True):
            cell.cell_contents = scope[name]
    return done[function]


def _callable(function: Any, records: list[np.dtype], count: int) -> Any:
    """A C function of the addresses of three records and the constants. NaN stands for an error."""
    first, second, third = records[0], records[1], records[-1]
    inherits = len(records) == 3

    def call(one: Any, two: Any, three: Any, constants: Any) -> float:
        seen = numba.carray(one, 1, first)[0], numba.carray(two, 1, second)[0]
        values = to_fixed_tuple(numba.carray(constants, count, np.float64), count)
        if inherits:
            arguments = seen + (numba.carray(three, 1, third)[0],) + values  # noqa: RUF005
        else:
            arguments = seen + values
        try:
            answer = function(*arguments)
            return 0.0 if inherits else answer * 1.0
        except Exception:
            return np.nan

    return numba.cfunc(types.float64(*[types.voidptr] * 4))(call)


def _explained(rule: Rule, error: Exception, records: list[np.dtype]) -> str:
    """Numba's first complaint, and the line of the user's code at which it arose."""
    code = rule.function.__code__
    where = place(code.co_filename, code.co_firstlineno)
    if isinstance(error, KeyError):  # This is how Numba looks for a record's field.
        name, seen = error.args[0], dict(zip(code.co_varnames, records, strict=False))
        for line, owner, read in neighbours(rule.function):
            if read.argval == name:
                where, records = line, [seen[owner.argval]] if owner.argval in seen else records
        known = [each for record in records for each in record.names or () if each != name]
        hint = suggestion(str(name), list(dict.fromkeys(known)), "names")
        return f"{rule} cannot be compiled, at {where}: there is no {name!r} to see: {hint}"
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    for found in re.finditer(r'File "([^"]+)", line (\d+)|Raised from (.+) \((\d+)\)', text):
        file, number = filter(None, found.groups())
        if "numba" not in Path(file).parts:
            where = place(file, int(number))
            break
    reasons = re.findall(r"^ *((?!Failed in nopython)\S.*)", text, re.MULTILINE) or [repr(error)]
    reason = re.sub(r"Record\(.*?;(True|False)\)", "a record", reasons[0].split(" Raised from")[0])
    return (
        f"{rule} cannot be compiled, at {where}. Numba says: {reason[:200].rstrip('.:')}. Keep to "
        "numbers, tuples, arrays and math there, or run it as it is with engine='agents' "
        "(--engine agents), which is far slower"
    )
