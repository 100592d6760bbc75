"""One browser tab's run: its model, and the latest frame of it."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibm.interventions import Schedule, checked_intervention
from ibm.parameters import Settings
from inference.columns import TIME
from inference.stream import Array
from scenarios.app.charts import STEPS_SHOWN
from scenarios.app.history import latest_rows
from scenarios.scenario import Scenario

SECONDS_PER_BATCH = 0.05  # Between two batches a run can be stopped.
REFUSAL_SECONDS = 6  # Time to read a refusal while the run moves on.


@dataclass(frozen=True, eq=False)
class Frame:
    """A copy of what the live views show, which stays still while the model moves on.

    Attributes:
        landscape: From `FoodWebModel.landscape`.
        recent: The last rows of the stream, by column.
    """

    landscape: np.ndarray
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
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.model = scenario.model()
        self.frame = self._snapshot()
        self.requests: deque[dict[str, Any]] = deque()
        self.refusal = ""
        self.schedule = Schedule(scenario.settings()).with_more(scenario.interventions, 0)
        self._batch = 1
        self._refused_at = 0.0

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
        self.frame = self._snapshot()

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
            and not any(self._settings.immigration()[1])
            and self.schedule.next_change(self.frame.step) == math.inf
        )

    def extinction_notice(self) -> str:
        """Who was removed or has died out, and whether for good; empty if nobody has gone."""
        if not (extinct := self.extinct):
            return ""
        settings, sentences = self._settings, []
        if removed := [name for name in extinct if name in settings.excluded]:
            sentences.append(f"Removed: {', '.join(removed)}.")
        if lost := [name for name in extinct if name not in removed]:
            outlook = (
                "Immigrants may bring a species back."
                if any(settings.of[name].immigration_rate for name in lost)
                else "With no immigration, that is for good."
            )
            sentences.append(f"Died out: {', '.join(lost)}. {outlook}")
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
                granted = checked_intervention({"at": now, **request}, self.schedule.base)
                self.schedule = self.schedule.with_more([granted], now)

    def _snapshot(self) -> Frame:
        return Frame(self.model.landscape(), latest_rows(self.model.datacollector, STEPS_SHOWN + 1))
