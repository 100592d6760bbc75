"""The options that every command takes to read a table."""

import functools
import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

if TYPE_CHECKING:
    from inference import Stream

EXAMPLES = ("hare-lynx",)


def _option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text, rich_help_panel="Reading a table", show_default=False
    )


@dataclass(frozen=True)
class ReadingOptions:
    """What the user said about the files. All but ``discard`` are arguments of `read`."""

    time: Annotated[str | None, _option("--time", "COL", "The time column.")] = None
    species: Annotated[
        str | None, _option("--species", "A,B", "The species to keep, in this order.")
    ] = None
    replicate: Annotated[
        str | None, _option("--replicate", "COL,...", "The columns that tell runs apart.")
    ] = None
    covariates: Annotated[
        str | None, _option("--covariates", "COL,...", "Conditions, such as temperature.")
    ] = None
    discard: Annotated[
        float | None, _option("--discard", "T", "Drop the first T time units of each run.")
    ] = None

    def given(self) -> dict[str, Any]:
        """The options that were set."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value not in (None, [])}

    def load(self, files: Sequence[str]) -> "Stream":
        """Read the files, say on standard error what was understood, and apply ``discard``."""
        from inference.reading import read

        options = self.given()
        options.pop("discard", None)
        options = {k: v if k == "time" else v.split(",") for k, v in options.items()}
        stream = read([_locate(file) for file in files], **options)
        for note in stream.notes:
            print(note, file=sys.stderr)
        return stream if self.discard is None else stream.discard(self.discard)


def with_reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Replace a Typer command's ``reading`` parameter by one option for each of its fields."""
    options = get_type_hints(ReadingOptions, include_extras=True)
    signature = inspect.signature(command, eval_str=True)
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        *(parameter for name, parameter in signature.parameters.items() if name != "reading"),
        *(
            inspect.Parameter(f"reading_{name}", keyword, default=None, annotation=annotation)
            for name, annotation in options.items()
        ),
    ]

    @functools.wraps(command)
    def with_options(*args: Any, **kwargs: Any) -> Any:
        reading = ReadingOptions(**{name: kwargs.pop(f"reading_{name}", None) for name in options})
        return command(*args, reading=reading, **kwargs)

    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def _locate(file: str) -> Path:
    if file in EXAMPLES and not Path(file).is_file():
        return Path(str(resources.files("scenarios") / "data" / f"{file}.csv"))
    return Path(file)
