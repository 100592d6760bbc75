"""Playing, stepping and resetting a run in the background."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import solara
from mesa.visualization.utils import force_update

from scenarios.app.background import explain
from scenarios.app.run import LiveRun
from scenarios.app.settings import MAX_STEPS
from scenarios.scenario import Scenario

SHORTEST_FRAME = 1 / 15
LONGEST_FRAME = 0.5  # A slow model, or a long jump, shows its progress this often.
PATIENCE = 3  # Seconds to wait for the browser to show a frame.


@dataclass(frozen=True, eq=False)
class Order:
    """Run until a step: frame by frame if ``playing``, and otherwise as fast as can be."""

    until: int
    playing: bool = False


class Player:
    """The state of one tab's run. Components that read its reactive values follow them.

    Like SolaraViz's own controller, it announces each frame through Mesa's ``force_update``.
    Unlike that one, it builds and steps the model only in a thread, so that the page stays alive.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.wanted = solara.Reactive(scenario, equals=lambda old, new: old is new)
        self.run: solara.Reactive[LiveRun | None] = solara.Reactive(None)
        self.order: solara.Reactive[Order | None] = solara.Reactive(None)
        self.steps_per_frame = solara.Reactive(20)
        self.problem = solara.Reactive("")
        self.frame_shown = threading.Event()

    @property
    def is_ready(self) -> bool:
        """Whether the model that was asked for has been built."""
        return self.run.value is not None and self.run.value.scenario is self.wanted.value

    def reset(self, scenario: Scenario) -> None:
        """Start again from step 0."""
        self.pause()
        self.problem.set("")
        self.wanted.set(scenario.changed())  # A new object, so that equal settings restart too.

    def play(self) -> None:
        """Run frame by frame."""
        self.order.set(Order(MAX_STEPS, playing=True))

    def pause(self) -> None:
        """Stop whatever is running."""
        self.order.set(None)

    def step(self) -> None:
        """Run one frame."""
        if run := self.run.value:
            self.jump(run.frame.step + self.steps_per_frame.value)

    def jump(self, step: int) -> None:
        """Run to a step at full speed."""
        self.order.set(Order(min(step, MAX_STEPS)))

    def intervene(self, **request: Any) -> None:
        """Act on the community as the next step begins. A run at rest takes that step."""
        if (run := self.run.value) and self.is_ready:
            run.requests.append(request)
            self._take_up_requests()

    def work(self, scenario: Scenario, order: Order | None, cancel: threading.Event) -> None:
        """Build the model if need be, and carry out the order."""
        try:
            run = self.run.peek()
            if run is None or run.scenario is not scenario:
                self.run.set(run := LiveRun(scenario))
            if order is not None:
                self._follow(order, run, cancel)
        except Exception as error:
            self.problem.set(explain(error))
        if not cancel.is_set() and self.order.peek() is order:
            self.pause()
            self._take_up_requests()  # Any that came just as the order ended.

    def _take_up_requests(self) -> None:
        run = self.run.peek()
        at_rest = self.is_ready and self.order.peek() is None and not self.problem.peek()
        if run and run.requests and at_rest:
            self.jump(run.frame.step + 1)

    def _follow(self, order: Order, run: LiveRun, cancel: threading.Event) -> None:
        self.frame_shown.set()
        run.refusal = ""
        while not cancel.is_set() and run.frame.step < MAX_STEPS:
            left = 0 if run.is_over else order.until - run.frame.step
            if run.requests:
                left = max(left, 1)
            if left <= 0:
                break
            start = time.monotonic()
            steps = min(left, self.steps_per_frame.peek()) if order.playing else left
            run.advance(steps, _either(cancel, start + LONGEST_FRAME))
            if order.playing:
                # Frames that a slow browser had yet to show would play on after a pause.
                self.frame_shown.wait(PATIENCE)
                self.frame_shown.clear()
            force_update()
            if order.playing:
                cancel.wait(start + SHORTEST_FRAME - time.monotonic())
        if run.frame.step >= MAX_STEPS:
            self.problem.set(f"The app stops at {MAX_STEPS:,} steps; foodweb simulate runs longer.")


def use_player(scenario: Scenario) -> Player:
    """This tab's player, with a thread that follows its orders and ends when the tab closes."""
    player = solara.use_memo(lambda: Player(scenario), [])
    wanted, order = player.wanted.value, player.order.value
    solara.use_thread(
        lambda cancel: player.work(wanted, order, cancel),
        [id(wanted), order],
        intrusive_cancel=False,
    )
    return player


def _either(cancel: threading.Event, deadline: float) -> Callable[[], bool]:
    return lambda: cancel.is_set() or time.monotonic() > deadline
