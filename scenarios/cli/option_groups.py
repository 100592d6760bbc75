"""Options that several commands share, gathered into one dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any, get_type_hints

Command = Callable[..., Any]


def option_group(parameter: str, group: type) -> Callable[[Command], Command]:
    """A decorator that replaces a Typer command's ``parameter`` by one option for each field.

    Args:
        parameter: The command's keyword that receives an instance of ``group``.
        group: A dataclass whose fields have defaults and are annotated as Typer options.
    """
    hints = get_type_hints(group, include_extras=True)
    options = {
        field.name: inspect.Parameter(
            f"{parameter}_{field.name}",
            inspect.Parameter.KEYWORD_ONLY,
            default=field.default,
            annotation=hints[field.name],
        )
        for field in fields(group)
    }

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        own = [each for name, each in signature.parameters.items() if name != parameter]
        parameters = [*own, *options.values()]

        @functools.wraps(command)
        def with_options(*args: Any, **kwargs: Any) -> Any:
            values = {name: kwargs.pop(each.name, each.default) for name, each in options.items()}
            return command(*args, **{parameter: group(**values)}, **kwargs)

        with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_options

    return decorate
