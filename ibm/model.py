"""The Mesa model."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import mesa
import numpy as np

from ibm import mesa_versions
from ibm.agents import Individual, check_trait_names, species_classes
from ibm.agents_engine import AgentsEngine
from ibm.behaviour import GivenRules, checked_behaviour
from ibm.checks import switch, whole_number
from ibm.columns import (
    ADDED,
    BIRTHS,
    DEATHS,
    EVENTS,
    IMMIGRANTS,
    INTERVENTIONS,
    REMOVED,
    bite_columns,
    driver_columns,
    event_columns,
    heritable_columns,
    intervention_columns,
    stream_columns,
)
from ibm.compiled.engine import CompiledEngine
from ibm.compiled.tables import cargo_width
from ibm.drivers import GivenDrivers, Signals, check_long_enough, checked_drivers
from ibm.founders import NOBODY, draw_founders
from ibm.habitat import Habitat
from ibm.heritable import GivenHeritable, mean_and_sd
from ibm.interventions import (
    Given,
    Intervention,
    Schedule,
    checked_intervention,
    checked_interventions,
)
from ibm.memory import BYTES_PER_CARGO, BYTES_PER_CELL, free_discarded_models, require_memory
from ibm.parameters import MAX_STEPS, PARAMETERS, Parameters, Settings, Traits, flat_traits
from ibm.views import Views, refuse
from ibm.web import FoodWeb

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None

BYTES_PER_STREAM_VALUE = 56  # A Python int in the DataCollector's list, and the frame's copies.
# Compiled code cannot be interrupted, so one call into it covers a small part of a second.
CELLS_PER_CALL = 10_000_000
MAX_STEPS_PER_CALL = 1000


class FoodWebModel(mesa.Model):
    """Plants and animals that grow, move, feed and mate on a torus or a map.

    Args:
        web: Who eats whom: a `FoodWeb`, or the diets to make one of.
        engine: "compiled" runs the rules on arrays, and "agents" runs them as Mesa agents. The
            same seed gives the same stream on both.
        rng: A seed, or a NumPy generator or seed sequence to take one from. None draws a seed.
        run_seed: The same, under a name that `mesa.batch_run` passes on and records in any version.
        abundances: How many of each species to start with, in place of filling the world by
            `occupancy`. A species that is left out starts at zero.
        agent_classes: For a species name, a subclass of `Plant`, `Herbivore`, `Mutualist` or
            `Predator` to run. It needs the agents engine.
        traits: For a species, its own values of parameters. A predator's ``capture_probability``
            may be a mapping with a value for each prey.
        interventions: What is done to the community: for each, the arguments of `intervene`.
        habitat: A map, in place of the torus of `size` × `size` cells.
        drivers: By name, what changes a parameter in every step: for each, the fields of `Driver`.
        count_bites: Whether the stream counts every bite, as ``PLANT.bitten_by.GRAZER``. By default
            it does if the web has a mutualist, a cannibal or a loop.
        immigrants_feed: Whether an animal that arrives may bite or kill whoever is there, as in
            the published model. By default it may if the web has a cannibal or a loop.
        rules: For a species, its own functions under ``move``, ``capture``, ``mate`` or
            ``inherit``, and any values for their constants.
        heritable: For a species, the traits that its individuals inherit: for each name, the
            fields of `Heritable`.
        scenario: A `Scenario` of Mesa 3.5, which may hold parameters, traits and the seed. Those
            that are also given as keywords take the keyword's value.
        **kwargs: Any field of `Parameters`, or a trait as ``"SPECIES.PARAMETER"``.

    Attributes:
        web: The food web.
        parameters: The value of every parameter. Another `Parameters` of the same size can be put
            in its place, and holds from the next step. A species keeps its traits.
        run_seed: The seed that replays this run.
        datacollector: Its `get_model_vars_dataframe()` is the stream, from time 0.

    Raises:
        ValueError: An argument is unusable, or the world cannot fit in memory.
    """

    _views: Any = None

    def __init__(
        self,
        web: FoodWeb | Mapping[str, Sequence[str]],
        *,
        engine: str = "compiled",
        rng: Seed = None,
        run_seed: int | None = None,
        abundances: Mapping[str, int] | None = None,
        agent_classes: Mapping[str, type] | None = None,
        traits: Traits | None = None,
        interventions: Iterable[Given] | None = None,
        habitat: Habitat | None = None,
        drivers: GivenDrivers | None = None,
        count_bites: bool | None = None,
        immigrants_feed: bool | None = None,
        rules: GivenRules | None = None,
        heritable: GivenHeritable | None = None,
        scenario: Any = None,
        **kwargs: Any,  # Under any other name, Mesa 3.3's SolaraViz refuses the model.
    ) -> None:
        if isinstance(web, Mapping):  # Mesa 3.5's SolaraViz can pass on a dict, but no FoodWeb.
            web = FoodWeb(web)
        if not isinstance(web, FoodWeb):
            raise ValueError(
                f"web must be a FoodWeb or a mapping of diets, not {web!r} "
                "(for mesa.batch_run, put the mapping in a list)"
            )
        if not isinstance(engine, str) or engine not in ("compiled", "agents"):
            raise ValueError(f"engine must be 'compiled' or 'agents', not {engine!r}")
        if agent_classes and engine == "compiled":
            raise ValueError(
                "the compiled engine has the standard rules built in and cannot run the Python "
                "code of agent_classes: pass engine='agents', or write plain functions as rules"
            )
        if not isinstance(habitat, Habitat | None):
            raise ValueError(
                f"habitat must be a Habitat, such as Habitat(map), not {habitat!r:.80}"
            )
        if rng is not None and run_seed is not None:
            raise ValueError("give the seed as rng or as run_seed, not as both")
        parameters = mesa_versions.scenario_values(scenario) | kwargs
        if "seed" in parameters:
            raise ValueError("unknown parameter 'seed': did you mean 'rng'?")
        seeds = (run_seed, rng, parameters.pop("rng", None))
        run_seed = _whole_seed(next((seed for seed in seeds if seed is not None), None))
        super().__init__(rng=run_seed)
        if scenario is not None:
            self.scenario = scenario
        if type(self).step is not FoodWebModel.step:
            mesa_versions.wrap_step(self, self._run_overridden_step)
        self.run_seed = run_seed
        self.web = self._web = web
        self._runs_on_arrays = engine == "compiled"
        immigrants_feed = switch("immigrants_feed", immigrants_feed, web.has_loop)
        settings = Settings(web, Parameters(), habitat=habitat, immigrants_feed=immigrants_feed)
        settings = settings.changed(flat_traits(web, traits) | parameters)
        self.parameters, self.habitat = settings.parameters, habitat
        self.drivers = checked_drivers(drivers, settings)
        behaviour = checked_behaviour(rules, heritable, settings)
        self.heritable = behaviour.heritable
        check_trait_names(self.heritable)
        planned = checked_interventions(interventions, settings, self.drivers)
        self._schedule = Schedule(settings).with_more(planned, 0)

        cargo = BYTES_PER_CARGO * cargo_width(web, behaviour, False)
        needed = settings.cells * (BYTES_PER_CELL[engine] + cargo)
        free_discarded_models(needed)
        require_memory(needed, f"{settings.extent} on the {engine} engine")
        run_key = self._run_key = self.rng.integers(2**64, dtype=np.uint64)
        self._signals = Signals(self.drivers, run_key)
        bitten = web.bitten(count_bites)
        founders = draw_founders(settings, abundances, self.rng)
        self._engine: AgentsEngine | CompiledEngine
        shared = settings, run_key, self._signals, behaviour
        if engine == "agents":
            self._engine = AgentsEngine(self, *shared, bitten, species_classes(web, agent_classes))
        else:
            self._engine, self._views = CompiledEngine(*shared, bool(bitten)), Views(self)
        self._engine.populate(founders)

        self._counted = event_columns(web.species, web.links) + bite_columns(bitten)
        self._counted += intervention_columns(web.species)
        columns = stream_columns(
            web.species,
            web.links,
            intervened=bool(planned),
            bitten=bitten,
            drivers=self.drivers,
            heritable=self.heritable,
        )
        self._row: dict[str, Any] = dict.fromkeys(columns, 0)
        for index, name in enumerate(web.species):
            self._row[name] = int(np.count_nonzero(founders.species == index))
        self._row |= {name: column.item() for name, column in self._driven(0, 1).items()}
        self._row |= zip(heritable_columns(self.heritable), self._trait_summary(), strict=True)
        self._catching_up = False
        self.datacollector = _Collector({name: partial(_latest, name) for name in columns})
        self.datacollector.collect(self)

    @property
    def agents(self) -> Any:
        """Everyone who is alive, as a Mesa `AgentSet`. On the compiled engine they are views."""
        return self._views.agents(super().agents) if self._views else super().agents

    @property
    def agents_by_type(self) -> Any:
        """The same for each class."""
        return (
            super().agents_by_type | self._views.by_type()
            if self._views
            else super().agents_by_type
        )

    @property
    def agent_types(self) -> list[type]:
        """Those classes."""
        return list(self.agents_by_type)

    @property
    def grid(self) -> Any:
        """The Mesa grid. On the compiled engine it is a view."""
        return self._engine.grid if isinstance(self._engine, AgentsEngine) else self._views.grid

    def register_agent(self, agent: Any) -> None:
        """Mesa calls this for each new agent. The compiled engine takes no individual that way."""
        if self._views and isinstance(agent, Individual):
            refuse("be made by hand")
        super().register_agent(agent)

    def remove_all_agents(self) -> None:
        """Remove them one by one, which only the agents engine can."""
        for agent in list(self.agents):
            agent.remove()

    def step(self) -> None:
        """Sweep the world once and collect a row. An override must call it."""
        if not self._catching_up:
            self._run(1)
            self.datacollector.collect(self)

    def advance(self, steps: int) -> None:
        """Take many steps. The stream is that of calling `step` as often, but it comes faster."""
        steps = self._checked_steps(steps)
        if self._is_watched():
            for _ in range(steps):
                self.step()
            return
        for rows in self._batches(steps):
            columns = {name: column.tolist() for name, column in rows.items()}
            mesa_versions.record_rows(self.datacollector, columns)
            # Mesa moves its clock only in `step`.
            self._catching_up = True
            try:
                for _ in columns["time"]:
                    self.step()
            finally:
                self._catching_up = False

    def intervene(
        self,
        *,
        remove: str | Sequence[str] = (),
        harvest: Mapping[str, float] | None = None,
        add: Mapping[str, int] | None = None,
        set: Mapping[str, Any] | None = None,
        destroy: float | None = None,
        restore: float | None = None,
        pattern: str | None = None,
        region: str | None = None,
        at: int | None = None,
        until: int | None = None,
    ) -> None:
        """Act on the community as the next step begins, or from a later time.

        The stream gains the counts ``NAME.removed`` and ``NAME.added``. Where two interventions
        disagree, the later one holds.

        Args:
            remove: One or more species to take out, and to keep from immigrating.
            harvest: For a species, each individual's chance of being removed in each step.
            add: For a species, how many to put in random free places. It may immigrate again.
            set: New values of parameters, or of traits as ``"SPECIES.PARAMETER"``.
            destroy: The share of the living cells to lose. Whoever is in them is removed.
            restore: The share of the destroyed cells to give back, empty.
            pattern: How those cells lie: "random" (the default), "contiguous" or "patchy".
            region: The region of the habitat to which all of this keeps; by default everywhere.
            at: The time of the last row without it; by default that of the latest row.
            until: The time at which a harvest stops, values return and a removed species may
                immigrate again; by default never. With it, ``add`` is repeated in every step.

        Raises:
            ValueError: It cannot be done, and nothing has changed. If there turns out to be no
                room for an addition at a later time, the step at that time raises instead.
        """
        table: dict[str, Any] = {"remove": remove, "harvest": harvest, "add": add, "set": set}
        table |= {"destroy": destroy, "restore": restore, "pattern": pattern, "region": region}
        table |= {"at": self._row["time"] if at is None else at, "until": until}
        self.plan([checked_intervention(table, self._settings, self.drivers)])

    def plan(self, interventions: Iterable[Given]) -> None:
        """Take on many interventions at once, given as to the constructor: all of them, or none."""
        self._take_up_changes()
        now = self._row["time"]
        new = checked_interventions(interventions, self._settings, self.drivers)
        if (first := min((each.at for each in new), default=now)) < now:
            raise ValueError(f"step {first:,} has passed: the model is at step {now:,}")
        schedule = self._schedule.after(now - 1).with_more(new, now)
        schedule.actions(self._engine, now, self._run_key)
        self._schedule = schedule
        self._count_interventions()

    def landscape(self) -> np.ndarray:
        """The index in `web.species` of whoever is on top in each cell, or -1: (rows, columns)."""
        lower, upper = self._engine.slots().T
        return np.reshape(np.where(upper == NOBODY, lower, upper), self._settings.shape)

    def occupants(self) -> np.ndarray:
        """The same for both slots of each cell, the greater index first: (rows, columns, 2)."""
        first, second = self._engine.slots().T
        both = np.maximum(first, second), np.minimum(first, second)
        return np.stack(both, axis=1).reshape(*self._settings.shape, 2)

    def zones(self) -> np.ndarray:
        """Each cell's zone, as in `Habitat`, with 0 where it is destroyed: (rows, columns)."""
        return self._engine.zones.reshape(self._settings.shape).copy()

    @property
    def _settings(self) -> Settings:
        return self._engine.settings

    def _checked_steps(self, steps: int) -> int:
        self._take_up_changes()
        steps = whole_number("steps", steps, 0, MAX_STEPS)
        needed = steps * len(self._row) * BYTES_PER_STREAM_VALUE
        require_memory(needed, f"a stream of {steps:,} steps")
        check_long_enough(self.drivers, self._row["time"] + steps)
        return steps

    def _run_overridden_step(self, step: Callable[..., None], *args: Any, **kwargs: Any) -> None:
        """Run a subclass's step, and refuse one that leaves the stream untrue."""
        before = self._row["time"]
        step(*args, **kwargs)
        if self.running and self._row["time"] == before:
            raise ValueError(
                f"{type(self).__name__}.step must call super().step(), which lets immigrants in, "
                "gives each individual its turn and collects the row. To change what individuals "
                "do, override act or step in a subclass of Plant, Herbivore or Predator, and pass "
                "it in agent_classes"
            )
        times = _times_collected(self.datacollector)[-3:]
        if len(set(times)) < len(times):
            raise ValueError(
                f"the datacollector of {type(self).__name__} has two rows for one time: "
                "super().step() collects, so take the call of collect out of step"
            )

    def _is_watched(self) -> bool:
        """Whether any code of the user's expects to see the model between two steps."""
        reporters = self.datacollector.model_reporters
        return (
            not self._runs_on_arrays
            or not mesa_versions.steps_only_by(self, FoodWebModel.step)
            or not isinstance(self.datacollector, _Collector)
            or reporters.keys() != self._row.keys()
            or not all(map(_is_ours, reporters.values()))
        )

    def _batches(self, steps: int) -> Iterator[dict[str, np.ndarray]]:
        """Run the engine for as long at a time as it may, and yield the new rows by column."""
        longest = min(max(CELLS_PER_CALL // self._settings.cells, 1), MAX_STEPS_PER_CALL)
        end = self._row["time"] + steps
        while (now := self._row["time"]) < end:
            yield self._run(int(min(end, now + longest, self._schedule.next_change(now + 1)) - now))

    def _take_up_changes(self) -> None:
        """Hand the engine the parameters that were put in place since the last step."""
        new, old = self.parameters, self._settings.parameters
        if self.web != self._web:
            raise ValueError("a model's web cannot change; make a new FoodWebModel")
        if new is old:
            return
        if not isinstance(new, Parameters):
            raise ValueError(
                f"model.parameters must be a Parameters, not {new!r}; "
                "use dataclasses.replace(model.parameters, NAME=VALUE)"
            )
        if new.size != old.size:
            raise ValueError(f"size cannot change in mid-run: it is {old.size}, not {new.size}")
        settings, now = replace(self._settings, parameters=new), self._row["time"]
        # It is an intervention like any other, so that the end of an earlier one cannot undo it.
        values = {name: getattr(new, name) for name in PARAMETERS}
        values = {name: value for name, value in values.items() if value != getattr(old, name)}
        change = Intervention(at=now - 1, set=values)
        self._schedule = self._schedule.with_more([change], now).after(now - 1)
        self._engine.change(settings)

    def _follow_schedule(self) -> None:
        """Do what is due before the next step: all of it, or else none."""
        now = self._row["time"]
        if self._schedule.next_change(now) > now:
            return
        actions = self._schedule.actions(self._engine, now, self._run_key)
        settings = self._schedule.settings_at(now)
        if settings != self._settings:
            self._engine.change(settings)
            self.parameters = settings.parameters
        for action in actions:
            action()

    def _count_interventions(self) -> None:
        """Give the stream its columns for removals and additions, with zeros so far."""
        is_ours = self.datacollector.model_reporters.keys() >= self._row.keys()
        for column in intervention_columns(self.web.species):
            if column not in self._row:
                self._row[column] = 0
                if is_ours:
                    reporter = partial(_latest, column)
                    mesa_versions.add_column(self.datacollector, column, reporter, 0)

    def _run(self, steps: int) -> dict[str, np.ndarray]:
        """Run the engine, and return the new rows of the stream by column."""
        now, species = self._row["time"], self.web.species
        check_long_enough(self.drivers, now + steps)
        self._take_up_changes()
        self._follow_schedule()
        counts, traits = self._advance_engine(steps)
        events = counts[:, : len(species) * len(EVENTS)].reshape(steps, len(species), -1)
        change = events[..., BIRTHS] + events[..., IMMIGRANTS] - events[..., DEATHS]
        moved = counts[:, -len(species) * len(INTERVENTIONS) :].reshape(steps, len(species), -1)
        if moved.any():
            self._count_interventions()
            change += moved[..., ADDED] - moved[..., REMOVED]
        abundances = [self._row[name] for name in species] + change.cumsum(axis=0)
        # A species may have the name of a count that this run's stream lacks.
        known = dict(zip(self._counted, counts.T, strict=True))
        known |= dict(zip(species, abundances.T, strict=True))
        known |= self._driven(now + 1, now + steps + 1)
        known |= zip(heritable_columns(self.heritable), traits, strict=True)
        known["time"] = now + np.arange(1, steps + 1)
        columns = {name: known[name] for name in self._row}
        self._row = {name: column.item(-1) for name, column in columns.items()}
        return columns

    def _advance_engine(self, steps: int) -> tuple[np.ndarray, Iterable[np.ndarray]]:
        """The counts by step, and each column of the heritable traits."""
        if not self.heritable:
            return self._engine.advance(steps), ()
        rows = [(self._engine.advance(1), self._trait_summary()) for _ in range(steps)]
        counts, traits = zip(*rows, strict=True)
        return np.concatenate(counts), np.transpose(traits)

    def _trait_summary(self) -> list[float]:
        values = [each for name in self.heritable for each in self._engine.trait_values(name)]
        return [number for each in values for number in mean_and_sd(each)]

    def _driven(self, start: int, stop: int) -> dict[str, np.ndarray]:
        signals = self._signals.between(start, stop).values()
        return dict(zip(driver_columns(self.drivers), signals, strict=True))


class _Collector(mesa.DataCollector):
    """One row for each time, however often it is asked to collect."""

    def collect(self, model: FoodWebModel) -> None:
        times = _times_collected(self)
        if times and times[-1] == model._row["time"]:
            mesa_versions.forget_rows(self, keep=len(times) - 1)
        super().collect(model)


def _latest(column: str, model: FoodWebModel) -> int:
    return model._row[column]


def _is_ours(reporter: object) -> bool:
    return getattr(reporter, "func", None) is _latest


def _times_collected(collector: mesa.DataCollector) -> list[int]:
    """The stream's times in a collector; none if it holds only the user's own reporters."""
    return collector.model_vars["time"] if _is_ours(collector.model_reporters.get("time")) else []


def _whole_seed(rng: Seed) -> int:
    if rng is None or isinstance(rng, np.random.SeedSequence | np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**53))  # Exact in any JSON reader.
    if isinstance(rng, bool) or not isinstance(rng, Integral) or rng < 0:
        raise ValueError(f"the seed must be a whole number from 0 up, not {rng!r}")
    return int(rng)
