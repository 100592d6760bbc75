"""One browser tab's run: its model, and the latest frame of it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inference.columns import TIME
from inference.plots.live import STEPS_SHOWN
from inference.stream import Array
from scenarios.app.history import latest_rows
from scenarios.scenario import Scenario

SECONDS_PER_BATCH = 0.05  # Between two batches a run can be stopped.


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


class Run:
    """A scenario's model. One thread at a time advances it; any thread may read ``frame``."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.model = scenario.model()
        self.frame = self._snapshot()
        self._batch = 1

    def advance(self, steps: int, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Take up to ``steps`` steps, fewer if interrupted, and renew the frame."""
        while steps > 0:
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
        return empty and not self.scenario.parameters.immigration_rate

    def extinction_notice(self) -> str:
        """Who has died out, and whether for good; empty if nobody has."""
        if not (extinct := self.extinct):
            return ""
        outlook = (
            "Immigrants may bring a species back."
            if self.scenario.parameters.immigration_rate
            else "With no immigration, that is for good."
        )
        return f"Died out: {', '.join(extinct)}. {outlook}"

    def _snapshot(self) -> Frame:
        return Frame(self.model.landscape(), latest_rows(self.model.datacollector, STEPS_SHOWN + 1))
