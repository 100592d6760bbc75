"""One browser tab's run, which is played, stepped and reset in the background."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import solara
from mesa.visualization.utils import force_update

from ibm.interventions import Schedule, checked_intervention
from ibm.parameters import Settings
from inference.columns import TIME
from inference.stream import Array
from inference.words import listed
from scenarios.app.landscape import Cells
from scenarios.app.run_so_far import latest_rows
from scenarios.app.settings import MAX_STEPS, step_limit
from scenarios.app.widgets import explain
from scenarios.scenario import Scenario
from scenarios.user_code import naming_the_line

STEPS_SHOWN = 2000
SECONDS_PER_BATCH = 0.05  # Between two batches a run can be stopped.
REFUSAL_SECONDS = 6  # Time to read a refusal while the run moves on.

SHORTEST_FRAME = 1 / 15
LONGEST_FRAME = 0.5  # A slow model, or a long jump, shows its progress this often.
PATIENCE = 3  # Seconds to wait for the browser to show a frame.


@dataclass(frozen=True, eq=False)
class Frame:
    """A copy of what the live views show, which stays still while the model moves on.

    Attributes:
        cells: Who is where.
        recent: The last rows of the stream, by column.
    """

    cells: Cells
    recent: dict[str, Array]

    @property
    def step(self) -> int:
        """The steps taken."""
        return int(self.recent[TIME][-1])

    def abundance(self, name: str) -> int:
        """How many of a species there are."""
        return int(self.recent[name][-1])


class LiveRun:
    """A scenario's model. One thread at a time advances it; any thread may read ``frame``.

    Attributes:
        requests: Interventions for the next step, as the arguments of `FoodWebModel.intervene`.
            Any thread may append one.
        refusal: Why one of them was not done, until the run has moved on for a while.
        schedule: The scenario's interventions, and the requests that were granted.
        limit: The step beyond which it cannot go.
        limit_reason: Why not.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.model = scenario.model()
        self.frame = Frame(Cells.of(self.model), latest_rows(self.model.datacollector, 1))
        self.limit, self.limit_reason = step_limit(scenario)
        self.requests: deque[dict[str, Any]] = deque()
        self.refusal = ""
        self.schedule = Schedule(scenario.settings()).with_more(scenario.interventions, 0)
        self._batch = 1
        self._refused_at = 0.0

    @naming_the_line()
    def advance(self, steps: int, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Take up to ``steps`` steps, fewer if interrupted, and renew the frame."""
        end = self.frame.step + steps
        if time.monotonic() > self._refused_at + REFUSAL_SECONDS:
            self.refusal = ""
        while steps > 0:
            self._grant_requests(end - steps)
            start, batch = time.monotonic(), min(steps, self._batch)
            self.model.advance(batch)
            steps -= batch
            affordable = batch * SECONDS_PER_BATCH / max(time.monotonic() - start, 1e-4)
            self._batch = max(1, int(affordable))
            if interrupted():
                break
        self.frame = self._next_frame(end - steps - self.frame.step)

    @property
    def extinct(self) -> list[str]:
        """The species of which none is alive."""
        return [name for name in self.scenario.species if not self.frame.abundance(name)]

    @property
    def is_over(self) -> bool:
        """Whether the world is empty and must stay so."""
        empty = len(self.extinct) == len(self.scenario.species)
        return (
            empty
            and not any(
                own.immigration_rate and self._settings.arrival_zones(name)
                for name, own in self._settings.of.items()
            )
            and self.schedule.next_change(self.frame.step) == math.inf
        )

    def extinction_notice(self) -> str:
        """Who was removed or has died out, and whether for good; empty if nobody has gone."""
        if not (extinct := self.extinct):
            return ""
        if self.frame.cells.lost == 1:
            return "No habitat is left."
        settings, sentences = self._settings, []
        if removed := [name for name in extinct if not settings.arrival_zones(name)]:
            sentences.append(f"Removed: {listed(removed)}.")
        if lost := [name for name in extinct if name not in removed]:
            outlook = (
                "Immigrants may bring a species back."
                if any(settings.of[name].immigration_rate for name in lost)
                else "With no immigration, that is for good."
            )
            sentences.append(f"Died out: {listed(lost)}. {outlook}")
        return " ".join(sentences)

    @property
    def _settings(self) -> Settings:
        return self.schedule.settings_at(self.frame.step - 1)

    def _grant_requests(self, now: int) -> None:
        while self.requests:
            request = self.requests.popleft()
            try:
                self.model.intervene(**request)
            except ValueError as error:
                self.refusal, self._refused_at = f"Not done: {error}.", time.monotonic()
            else:
                granted = checked_intervention(
                    {"at": now, **request}, self.schedule.base, self.model.drivers
                )
                self.schedule = self.schedule.with_more([granted], now)

    def _next_frame(self, steps: int) -> Frame:
        """Only the new rows are read, since a large web has a thousand columns."""
        old, kept = self.frame.recent, STEPS_SHOWN + 1
        zeros = np.zeros_like(old[TIME])  # The first intervention brings new columns.
        recent = {
            name: np.concatenate([old.get(name, zeros), new])[-kept:]
            for name, new in latest_rows(self.model.datacollector, min(steps, kept)).items()
        }
        return Frame(Cells.of(self.model), recent)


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
        self.order.set(Order(step))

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
        while not cancel.is_set() and run.frame.step < run.limit:
            left = 0 if run.is_over else min(order.until, run.limit) - run.frame.step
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
        if run.frame.step >= run.limit:
            self.problem.set(f"The app stops at {run.limit:,} steps; {run.limit_reason}.")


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
