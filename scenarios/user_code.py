"""The Python that a scenario file names. Reading a scenario runs none of it: only `loaded` does."""

import hashlib
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from ibm.checks import suggestion
from ibm.rule_code import described, fingerprint, place, plain, references, with_helpers
from inference.reading.text import decode

# No process can import it, so workers are sent its functions and classes whole, and need no file.
MODULE = "<scenario>"

_allowed = ContextVar("allowed", default=True)


@contextmanager
def refusing_code() -> Iterator[None]:
    """The code of a scenario that is read within the block can never be run, in any process."""
    token = _allowed.set(False)
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def naming_the_line() -> Iterator[None]:
    """Turn an error within a scenario file's code into a ValueError that says where it arose."""
    try:
        yield
    except (Exception, SystemExit) as error:
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            if frame.f_globals.get("__name__") == MODULE:
                where = place(frame.f_code.co_filename, line)
                raise ValueError(f"{where} raised {type(error).__name__}: {error}") from error
        raise


@dataclass(frozen=True)
class Script:
    """A file of Python, or the ``code`` within a scenario's file. It is run once at most.

    Attributes:
        path: The file.
        text: The code, on the lines that it has in the file; None if that is the whole file.
        allowed: False if it was named within `refusing_code`.
    """

    path: Path
    text: str | None = field(default=None, repr=False)
    allowed: bool = field(default_factory=_allowed.get, repr=False)

    @cached_property
    def names(self) -> dict[str, Any]:
        """Run it, and give all that it defines."""
        if not self.allowed:
            raise ValueError(
                "the app runs no code from an upload. If you trust this scenario, give it to "
                "foodweb app, or to another command, in a terminal"
            )
        if self.text is None and not self.path.is_file():
            raise ValueError(f"there is no file {self.path}")
        text = self.text or decode(self.path.read_bytes(), self.path.name)[0]
        try:
            code = compile(text, self.path, "exec")
        except SyntaxError as error:
            where = place(self.path.name, error.lineno or 1)
            raise ValueError(f"{where} is not valid Python: {error.msg}") from None
        module = sys.modules[MODULE] = ModuleType(MODULE)  # A dataclass looks for it there.
        module.__file__ = str(self.path)
        try:
            with naming_the_line():
                exec(code, vars(module))
        finally:
            sys.modules.pop(MODULE, None)
        return vars(module)


@dataclass(frozen=True)
class Named:
    """A function or a class of a script, which has perhaps not been run yet.

    Attributes:
        script: Where it is defined.
        name: What it is called there.
        key: The key of the scenario's file that names it.
    """

    script: Script
    name: str
    key: str


def loaded(given: Any) -> Any:
    """The same, with the function or the class itself in place of each `Named`, at any depth."""
    if isinstance(given, Mapping):
        return {key: loaded(value) for key, value in given.items()}
    if not isinstance(given, Named):
        return given
    try:
        names = given.script.names
    except ValueError as error:
        raise ValueError(f"{given.key}: {error}") from error.__cause__
    if given.name not in names:
        own = [name for name, each in names.items() if getattr(each, "__module__", "") == MODULE]
        hint = suggestion(given.name, own, "functions and classes") if own else "has it been saved?"
        raise ValueError(f"{given.key}: {given.script.path.name} defines no {given.name!r}; {hint}")
    return names[given.name]


def code_record(given: Any) -> dict[str, str]:
    """The name of a function or a class, and a fingerprint that changes with what it does."""
    code = plain(loaded(given))
    found, parts = [code], []
    for each in found:
        for name, member in _members(each) if isinstance(each, type) else [("", each)]:
            if not isinstance(member, FunctionType):
                parts.append((name, described(member)))
                continue
            parts.append((name, fingerprint(member)))
            used = (value for own in with_helpers(member) for value in references(own).values())
            classes = dict.fromkeys(value for value in used if isinstance(value, type))
            found += [
                own for own in classes if own.__module__ == code.__module__ and own not in found
            ]
    return {"name": code.__name__, "fingerprint": hashlib.sha256(repr(parts).encode()).hexdigest()}


def _members(own: type) -> Iterator[tuple[str, Any]]:
    """The functions and attributes of a class and of its bases, as far as they are the user's."""
    for base in own.__mro__:
        if base.__module__.partition(".")[0] in ("ibm", "mesa", "builtins", "typing"):
            continue
        for name, member in sorted(vars(base).items()):
            # A property, a static method or a cached one holds its function under one of these.
            held = (getattr(member, key, None) for key in ("fget", "fset", "__func__", "func"))
            if functions := [each for each in (member, *held) if isinstance(each, FunctionType)]:
                yield from ((name, each) for each in functions)
            elif not name.startswith("__"):
                yield name, member
