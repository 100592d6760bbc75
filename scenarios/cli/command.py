"""How a plain function becomes a command."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from inference.showing.findings import Findings
from scenarios.cli.terminal import finish

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="A table of abundances, several as replicates, or an example: hare-lynx, pond.",
    ),
]
PERIOD = "in the unit of time, which is days for dates, or with its own: 24h, 1y; or none"
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write the tables, figures and report.html here."),
]
Force = Annotated[
    bool,
    typer.Option(
        "--force", help="With --out: overwrite files that foodweb did not write, but no input."
    ),
]


@dataclass(frozen=True)
class OptionGroup:
    """Options that belong together. Each field of a subclass is an `option` with a default."""

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value not in (each.default, [])}


def option(panel: str, flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    """An option that ``--help`` lists under the heading ``panel``."""
    return typer.Option(
        flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False, **more
    )


def period(text: str) -> float | str:
    """A season's period as typed: a number, or text with a unit for the analysis to read."""
    try:
        return float(text)
    except ValueError:
        return text


Season = Annotated[
    Any, typer.Option(metavar="PERIOD", parser=period, help=f"Allow for a season, {PERIOD}.")
]


def as_command(function: Callable[..., Findings | None]) -> Callable[..., None]:
    """The function as Typer needs it.

    A parameter whose type is a subclass of `OptionGroup` becomes one option for each field. A
    function that returns `Findings` gains ``--json``, ``--out`` and ``--force``, and its files and
    the options given join their provenance. Its folder is checked before it starts. One with an
    ``out`` of its own saves its runs and its files itself.
    """
    signature = inspect.signature(function, eval_str=True)
    groups = {
        name: each.annotation
        for name, each in signature.parameters.items()
        if inspect.isclass(each.annotation) and issubclass(each.annotation, OptionGroup)
    }
    parameters = [each for name, each in signature.parameters.items() if name not in groups]
    saves = "out" not in signature.parameters
    if reports := signature.return_annotation is Findings:
        if saves:
            parameters += [_keyword("out", None, OutFolder), _keyword("force", False, Force)]
        parameters += [_keyword("as_json", False, AsJson)]
    for name, group in groups.items():
        hints = get_type_hints(group, include_extras=True)
        parameters += [
            _keyword(f"{name}_{each.name}", each.default, hints[each.name])
            for each in fields(group)
        ]

    @functools.wraps(function)
    def command(as_json: bool = False, **values: Any) -> None:
        typed = [value for name, value in values.items() if name != "out"]
        take = values.pop if saves else values.get
        out, force = take("out", None), take("force", False)
        if force and out is None:
            raise ValueError("--force needs --out")
        given = {"files": values["files"]} if "files" in values else {}
        for name, group in groups.items():
            chosen = {each.name: values.pop(f"{name}_{each.name}") for each in fields(group)}
            values[name] = group(**chosen)
            given |= values[name].given()
        destination = None
        if reports and out is not None:
            from inference.paths import files_among
            from scenarios.saving.destination import Destination
            from scenarios.saving.ownership import result_names

            inputs = files_among(typed)
            if values.keys() & {"source", "sources"}:  # These may be scenarios.
                from scenarios.scenario_file import inputs_among

                inputs = inputs_among(inputs)
            destination = Destination(out, inputs, force, with_runs=not saves)
            destination.check_results(result_names(function.__name__, given))
        if (findings := function(**values)) is not None:
            provenance = {**findings.provenance, **given}
            findings = replace(findings, provenance=provenance)
            finish(findings, out=destination if saves else None, as_json=as_json)

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def _keyword(name: str, default: object, annotation: object) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)
