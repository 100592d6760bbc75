"""A stream of abundances, births and deaths from any Mesa model."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from numbers import Real
from typing import Any

import mesa
import pandas as pd

from ibm import mesa_versions
from ibm.census import ByAttribute, ByClass, Census, watch_interventions
from ibm.columns import check_species_name

# Looking for dead agents visits every agent, and they stay, so a long run need not look often.
STEPS_BETWEEN_CHECKS = 16

Species = str | Iterable[type] | Mapping[str, type | Iterable[type]]


def attach_collector(
    model: mesa.Model,
    species: Species,
    *,
    counts: Mapping[str, Callable[[Any], float]] | None = None,
) -> mesa.DataCollector:
    """Record a stream from a model, now and after each step, without changing its classes.

    An agent is born when it joins the model and dies when it is removed, even if both happen in
    one step; `intervening` marks those that are put in or taken out from outside. The model's own
    `datacollector` and its random numbers are left alone. If the result takes the place of the
    model's own collector, it keeps that one's reporters.

    Args:
        model: Any Mesa model.
        species: Which agents are counted, as a mapping from a name to an agent class or several,
            as a list of classes, or as the name of the attribute that holds an agent's species.
            An agent whose attribute changes is a death in one species and a birth in the other.
        counts: More abundances, such as grown grass: for each name, a function of the model.

    Returns:
        A DataCollector whose `get_model_vars_dataframe()` is the stream.

    Warns:
        UserWarning: The stream may be wrong, as when agents die without being removed.

    Raises:
        ValueError: The species or counts are unusable. The message says why.
    """
    if not isinstance(model, mesa.Model):
        raise ValueError(f"attach_collector needs an instance of mesa.Model, not {model!r}")
    kinds = ByAttribute(model, species) if isinstance(species, str) else ByClass(species)
    census = Census(model, kinds)
    collector = _StreamCollector(model, census, _checked_counts(counts))
    mesa_versions.watch(model, census.note_birth, census.note_death, collector.record_step)
    watch_interventions(model, collector.counting_as_intervention)
    if getattr(model, "_runs_on_arrays", False):
        warnings.warn(
            "the compiled engine shows its agents only between steps, so whoever is born and dies "
            "within one is missed. The model's own datacollector holds the whole stream already; "
            "or pass engine='agents'",
            stacklevel=2,
        )
    return collector


class _StreamCollector(mesa.DataCollector):
    """One row when it is attached, and one after each step, whenever the model calls `collect`."""

    def __init__(
        self, model: mesa.Model, census: Census, counts: Mapping[str, Callable[[Any], float]]
    ) -> None:
        super().__init__()
        self._model, self._census, self._counted = model, census, dict(counts)
        # Counted here, since some models add to their `steps` themselves.
        self._row: dict[str, Any] = {"time": mesa_versions.steps_taken(model)}
        self._stepping = self._first_row_settled = False
        self._warned: set[str] = set()
        self._replaceable = {
            name: value
            for name, value in vars(model).items()
            if isinstance(value, mesa.DataCollector)
        }
        for other in self._replaceable.values():
            self.tables |= other.tables
        self._own = mesa.DataCollector()
        self._own_in_step: dict[str, Any] = {}
        mesa_versions.add_column(self, "time", partial(_look_up, self._row, "time"), 0)
        for name, count in counts.items():
            mesa_versions.add_column(self, name, partial(_call, count), 0)
        self._record_first_row({})
        self._began_empty = not any(census.row.values())

    def collect(self, model: mesa.Model) -> None:
        """Rows are added after each step, so this can only bring the first up to date."""
        if self._stepping:
            self._own_in_step = self._read_own_reporters()
        else:
            self._settle_first_row(asked=True)

    def record_step(self, step: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Run one step of the model, and add its row."""
        self._settle_first_row()
        self._first_row_settled = self._stepping = True
        self._row["time"] += 1
        try:
            step(*arguments, **keywords)
        finally:
            self._stepping = False
        own = self._read_own_reporters()
        self._check_own_timing(own)
        self._census.update(self._model)
        self._record(own)
        steps = len(self.model_vars["time"]) - 1
        if steps < STEPS_BETWEEN_CHECKS or steps % STEPS_BETWEEN_CHECKS == 0:
            self._check_deaths()

    @contextmanager
    def counting_as_intervention(self) -> Iterator[None]:
        """Count who comes or goes in this block as added or removed."""
        self._settle_first_row()
        self._census.update(self._model)
        events = dict(self._census.row)
        counts = {name: count(self._model) for name, count in self._counted.items()}
        try:
            yield
        finally:
            self._census.update(self._model)
            self._census.recount_as_intervention(events)
            for name, count in self._counted.items():
                gain = count(self._model) - counts[name]
                self._census.note_intervention(name, max(-gain, 0), max(gain, 0))

    def get_model_vars_dataframe(self) -> pd.DataFrame:
        """The stream."""
        self._settle_first_row()
        self._check_deaths()
        for unseen in self._census.species_of.unseen():
            self._warn(
                f"no agent has been counted for {unseen}. Check species=, and that the agents "
                "call super().__init__(model)"
            )
        if len(self.model_vars["time"]) == 1 and self._census.has_changed:
            self._warn(
                "agents have come or gone, but the stream has one row, since Mesa has run no step. "
                "Put the model's work in its step method, and call model.step()"
            )
        return super().get_model_vars_dataframe()

    def _settle_first_row(self, *, asked: bool = False) -> None:
        """Take the first row again if the model was still being built when it was taken."""
        if self._first_row_settled:
            return
        replaced = [
            other
            for name, other in self._replaceable.items()
            if getattr(self._model, name, None) is self
        ]
        if not (asked or replaced or (self._began_empty and self._census.has_changed)):
            return
        self._first_row_settled = True
        for other in replaced:
            self._own = mesa.DataCollector(other.model_reporters)
        own = dict.fromkeys(self._own.model_reporters, float("nan"))
        with suppress(Exception):  # A reporter may need what only a step provides.
            own = self._read_own_reporters()
        self._record_first_row(own)
        for other in replaced:
            mesa_versions.keep_agent_reporters(self, other, self._model)
        mesa_versions.backdate(self, self._row["time"])  # A step may have moved Mesa's clock.

    def _record_first_row(self, own: Mapping[str, Any]) -> None:
        mesa_versions.forget_rows(self)
        self._census.update(self._model)
        self._census.clear_events()
        self._record(own)

    def _record(self, own: Mapping[str, Any]) -> None:
        counts = self._census.row
        for name in counts:
            if name in self._counted:
                raise ValueError(f"{name!r} is both a species and one of the counts")
            if name not in self.model_reporters:
                mesa_versions.add_column(self, name, partial(_look_up, self._row, name), 0)
        for name in own:
            if name not in self.model_reporters:
                mesa_versions.add_column(
                    self, name, partial(_look_up, self._row, name), float("nan")
                )
        self._row.update({**own, **counts, "time": self._row["time"]})
        super().collect(self._model)
        self._census.clear_events()
        for name, value in own.items():
            if _differ(value, self.model_vars[name][-1]):
                self._warn(
                    f"the stream's column {name!r} hides the model's own reporter of that name, "
                    "and their values differ. Rename one of them"
                )

    def _read_own_reporters(self) -> dict[str, Any]:
        if not self._own.model_reporters:
            return {}
        mesa_versions.forget_rows(self._own)
        self._own.collect(self._model)
        return {name: values[0] for name, values in self._own.model_vars.items()}

    def _check_own_timing(self, after: Mapping[str, Any]) -> None:
        """A value that holds neither before the step nor after it is in no row."""
        during, self._own_in_step = self._own_in_step, {}
        for name, value in during.items():
            if _differ(value, self.model_vars[name][-1]) and _differ(value, after[name]):
                self._warn(
                    f"the reporter {name!r} is read at the end of each step, and differs there "
                    "from where step calls collect. If it is a tally, reset it as the step begins"
                )

    def _check_deaths(self) -> None:
        for name, sign in self._census.unremoved(self._model):
            self._warn(
                f"some agents of {name!r} {sign} but are still in the model, so they count as "
                "alive. If they are dead, call agent.remove(), or give as species= an attribute "
                "that is None for the dead"
            )

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=3)


def _differ(first: object, second: object) -> bool:
    """Only numbers are compared, and NaN differs from nothing."""
    return (
        isinstance(first, Real) and isinstance(second, Real) and (first < second or second < first)
    )


# The DataCollector hands the model only to functions and partials, not to other callables.
def _call(function: Callable[[Any], float], model: mesa.Model) -> float:
    return function(model)


def _look_up(row: Mapping[str, Any], column: str, _: mesa.Model) -> Any:
    return row[column]


def _checked_counts(counts: Any) -> Mapping[str, Callable[[Any], float]]:
    if not isinstance(counts, Mapping | None):
        raise ValueError(f"counts must map names to functions of the model, not {counts!r}")
    for name, count in (counts or {}).items():
        check_species_name(name)
        if not callable(count):
            raise ValueError(f"the count of {name!r} must be a function, not {count!r}")
    return counts or {}
