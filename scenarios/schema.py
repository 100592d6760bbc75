"""Checking the tables of a TOML file against their classes, and refusing a wrong key by name."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ibm.checks import suggestion

FORMAT = 1

Count = Annotated[int, Field(ge=1)]


class StrictTable(BaseModel):
    """A table of a scenario file, which takes no unknown key and converts no value."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, document: Mapping[str, Any]) -> Self:
        """The table, or ValueError with pydantic's first complaint in the words of the file."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise ValueError(_explain(error, cls)) from None


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place before the message of any ValueError, or of a missing file."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    except FileNotFoundError as error:
        raise ValueError(f"{place}: there is no file {error.filename}") from None


def _explain(error: ValidationError, file: type[StrictTable]) -> str:
    first = error.errors()[0]
    # A union adds the names of its types to the location.
    keys = [str(key) for key in first["loc"] if "[" not in str(key)]
    if first["type"] == "extra_forbidden":
        table = _table_in(file.model_fields[keys[0]].annotation) if keys[1:] else file
        hint = suggestion(keys[-1], list(table.model_fields), "keys there")
        return f"unknown key {'.'.join(keys)!r}; {hint}"
    problem = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if first["type"] in ("model_type", "dict_type"):
        problem = "it should be a table"
    if keys == ["interventions"]:
        return "start each intervention with [[interventions]], in double brackets"
    given = "" if first["type"] in ("missing", "value_error") else f", not {first['input']!r}"
    return f"{'.'.join(keys)}: {problem}{given}".removeprefix(": ")


def _table_in(annotation: Any) -> type[StrictTable]:
    """The class of a key that holds one table, perhaps none, or one for each name."""
    kinds = get_args(annotation) or [annotation]
    return next(kind for kind in kinds if issubclass(kind, StrictTable))
