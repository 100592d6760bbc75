"""Slow work in a thread, with its failures as sentences for the page."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import solara

T = TypeVar("T")

SETTLING_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Outcome(Generic[T]):
    """The latest result or failure of some work, and whether a newer one is on its way."""

    value: T | None = None
    problem: str = ""
    busy: bool = False


def explain(error: Exception) -> str:
    """A sentence for the page. An error that no input explains is also logged in full."""
    if isinstance(error, ValueError):
        return str(error)
    logging.getLogger(__name__).error("The app failed", exc_info=error)
    return f"This failed unexpectedly: {type(error).__name__}: {error}"


def use_work(work: Callable[[], T | None], dependencies: list[object]) -> Outcome[T]:
    """Do ``work`` in a thread whenever a dependency changes, one piece at a time."""
    request = solara.use_memo(object, dependencies)
    blank: tuple[object, Outcome[T]] = (None, Outcome())
    (answered, outcome), answer = solara.use_state(blank)

    def attempt(cancel: threading.Event) -> None:
        try:
            result = Outcome(work())
        except Exception as error:
            result = Outcome(problem=explain(error))
        if not cancel.is_set():
            answer((request, result))

    # Intrusive cancelling traces every line, which makes numerical work many times slower.
    solara.use_thread(attempt, [request], intrusive_cancel=False)
    return outcome if answered is request else Outcome(outcome.value, busy=True)


def use_settled(value: int) -> int:
    """The value as it was at first, or when it last stood still for a moment."""
    settled, settle = solara.use_state(value)

    def wait() -> Callable[[], None]:
        timer = threading.Timer(SETTLING_SECONDS, settle, [value])
        timer.daemon = True
        timer.start()
        return timer.cancel

    solara.use_effect(wait, [value])
    return settled
