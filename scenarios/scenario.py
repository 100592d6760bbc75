"""A food web, how to run it, and the candidates to compare on it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import ibm
from ibm.behaviour import ARGUMENTS, GivenRules, checked_behaviour, constants_of
from ibm.checks import whole_number
from ibm.drivers import Driver, checked_drivers
from ibm.habitat import Habitat
from ibm.heritable import Heritables, checked_heritable
from ibm.interventions import Intervention, Schedule, checked_interventions
from ibm.parameters import MAX_STEPS, PARAMETERS, Settings, Traits, flat_traits, parameters_in_use
from inference import Candidate, Comparison, Priors, Stream, Topology, compare
from inference.reading import as_stream
from inference.series.seasons import Period
from inference.topology import position
from scenarios.named_settings import (
    LOSS,
    PARTS,
    changed_parts,
    keys_of,
    part_value,
    settings_of,
    with_loss,
)
from scenarios.user_code import code_record, loaded, naming_the_line

SWITCHES = ("count_bites", "immigrants_feed")
ENGINES = ("compiled", "agents")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The content of a scenario file; `load_scenario` makes one.

    Attributes:
        name: For titles and provenance.
        description: A sentence for the user.
        species: The species of the simulation or of the data. Empty means whichever the data have.
        web: The true web, if there is one.
        random_web: Draws ``web`` from its own seed or else from ``seed``. Then ``species``,
            ``plants`` and ``reference`` are those of that web.
        steps: The length of a run. None for a scenario that only names candidates.
        seed: The seed of a run and of its ODE baseline.
        engine: ``compiled`` or ``agents``.
        parameters: The model's parameters.
        traits: Each species' own values of them.
        interventions: What is done during a run. Give each as a mapping with the keys of the file.
        habitat: A map, in place of the torus.
        drivers: What changes parameters in every step, by name. Give each as a mapping.
        count_bites: As in `FoodWebModel`; with a random web, by default true.
        immigrants_feed: Likewise.
        rules: As in `FoodWebModel`. Code that a file names is not run until the scenario is.
        heritable: As in `FoodWebModel`.
        classes: Its ``agent_classes``, which need the agents engine.
        abundances: Starting abundances, in place of a full landscape.
        candidates: By name.
        reference: The web behind the ODE baseline.
        plants: The species whose growth counts as births.
        discard: The transient that a comparison drops, in time units.
        window: Compare on the best stretch of this many steps.
        samples: Fit this many evenly spaced rows.
        files: Those that it was read from, which no result may replace.
        engine_is_implied: Whether the engine was not named, and follows from the classes.
    """

    name: str
    description: str = ""
    species: tuple[str, ...] = ()
    web: ibm.FoodWeb | None = None
    random_web: "ibm.RandomWeb | None" = None
    steps: int | None = None
    seed: int = 1
    engine: str = "compiled"
    parameters: ibm.Parameters = field(default_factory=ibm.Parameters)
    traits: Traits = field(default_factory=dict)
    interventions: Sequence[Intervention] = ()
    habitat: ibm.Habitat | None = None
    drivers: Mapping[str, Driver] = field(default_factory=dict)
    count_bites: bool | None = None
    immigrants_feed: bool | None = None
    rules: GivenRules = field(default_factory=dict)
    heritable: Heritables = field(default_factory=dict)
    classes: Mapping[str, Any] = field(default_factory=dict)
    abundances: Mapping[str, int] | None = None
    candidates: Mapping[str, Candidate] = field(default_factory=dict)
    reference: Topology | None = None
    plants: tuple[str, ...] | None = None
    discard: float = 0
    window: int | None = None
    samples: int | None = None
    files: tuple[str, ...] = field(default=(), compare=False, repr=False)
    engine_is_implied: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise ValueError(f"engine must be 'compiled' or 'agents', not {self.engine!r}")
        if self.classes and self.engine != "agents":
            raise ValueError(
                "classes need the agents engine: leave out the engine, or write plain functions "
                "as rules, which the compiled engine can run"
            )
        if self.seed < 0:
            raise ValueError(f"seed must be a whole number from 0 up, not {self.seed}")
        if not self.discard >= 0:
            raise ValueError(f"discard must be zero or more, not {self.discard}")
        if self.steps is not None:
            whole_number("steps", self.steps, 1, MAX_STEPS)
            if self.discard >= self.steps:
                raise ValueError(f"discard {self.discard:g} leaves none of the {self.steps} steps")
        if self.random_web is not None:
            seed = self.seed if self.random_web.seed is None else self.random_web.seed
            vars(self).update(_drawn(self.random_web, seed))
            for name in SWITCHES:  # So that every web that is drawn has the same rules.
                object.__setattr__(self, name, getattr(self, name) is not False)
        if not isinstance(self.habitat, Habitat | None):
            raise ValueError(
                f"habitat must be a Habitat, such as Habitat(map), not {self.habitat!r:.80}"
            )
        if self.habitat is not None:
            files = dict.fromkeys([*self.files, *self.habitat.files])
            object.__setattr__(self, "files", tuple(files))
        if self.heritable:
            heritable = checked_heritable(self.heritable, self._simulated_web())
            object.__setattr__(self, "heritable", heritable)
        interventions: tuple[Intervention, ...] = ()
        if self.traits or self.interventions or self.habitat or self.drivers:
            settings = self.settings()
            object.__setattr__(self, "drivers", checked_drivers(self.drivers, settings))
            interventions = checked_interventions(self.interventions, settings, self.drivers)
            Schedule(settings).with_more(interventions, 0)
            object.__setattr__(self, "traits", settings.traits)
        object.__setattr__(self, "interventions", interventions)

    def changed(self, **changes: Any) -> "Scenario":
        """A copy with other settings or model parameters. A value of None changes nothing.

        A shorter run shortens ``discard`` in proportion, unless that is given too. ``traits``
        replaces them all, and ``**{"SPECIES.PARAMETER": value}`` changes one; so do
        ``random_web.KEY``, ``drivers.NAME.KEY``, ``rules.SPECIES.CONSTANT`` and
        ``heritable.SPECIES.TRAIT.KEY``. ``destroy`` and ``pattern`` change the intervention that
        destroys habitat. If there is none, one is added after the transient. ``classes`` bring the
        agents engine with them.
        """
        changes = {name: value for name, value in changes.items() if value is not None}
        if self.random_web and "web" in changes:
            changes = _implied_by(changes["web"]) | {"random_web": None} | changes
        if "engine" in changes:
            changes["engine_is_implied"] = False
        elif changes.get("classes"):
            changes["engine"] = "agents"
        loss = {name: changes.pop(name) for name in LOSS if name in changes}
        own = {name: changes.pop(name) for name in list(changes) if "." in name}
        parts = {name: own.pop(name) for name in list(own) if self._is_of_a_part(name)}
        of_model = set(PARAMETERS)
        if unknown := changes.keys() - of_model - {each.name for each in fields(self)}:
            raise ValueError(f"unknown setting {min(unknown)!r}; parameters: {sorted(of_model)}")
        parameters = replace(
            changes.pop("parameters", self.parameters),
            **{name: changes.pop(name) for name in of_model & changes.keys()},
        )
        if "steps" in changes:
            changes["steps"] = whole_number("steps", changes["steps"], 1, MAX_STEPS)
            changes.setdefault("discard", self.transient(changes["steps"]))
        changes |= changed_parts(vars(self) | changes, parts)
        if own:
            web = self._web_with(changes)
            own = flat_traits(web, changes.get("traits", self.traits)) | own
            changes["traits"] = Settings(web, parameters).changed(own).traits
        changed = replace(self, parameters=parameters, **changes)
        if not loss:
            return changed
        planned = with_loss(changed.interventions, loss, int(changed.discard))
        return replace(changed, interventions=planned)

    def value(self, name: str) -> Any:
        """What holds for ``steps``, a parameter, or another setting as `changed` names it."""
        if name in LOSS:
            return getattr(next(e for e in self.interventions if e.destroy is not None), name)
        if self._is_of_a_part(name):
            return part_value(vars(self), name)
        return self.steps if name == "steps" else self.settings().value(name)

    def check_name(self, name: str) -> None:
        """Refuse a name with a full stop in it that `changed` would not take."""
        if self._is_of_a_part(name):
            keys_of(vars(self), name)
        else:
            self.settings().address(name)

    @property
    def draws_webs(self) -> bool:
        """Whether another seed gives another web."""
        return self.random_web is not None and self.random_web.seed is None

    @property
    def names_species(self) -> bool:
        """Whether any of its settings is for one species, and so makes sense in only one web."""
        settings = [each.parameter for each in self.drivers.values()]
        settings += [name for each in self.interventions for name in each.set]
        return bool(
            self.traits
            or self.abundances
            or self.has_behaviour
            or (self.habitat and self.habitat.barred)
            or any(each.remove or each.harvest or each.add for each in self.interventions)
            or any("." in name for name in settings)
        )

    @property
    def has_behaviour(self) -> bool:
        """Whether it has rules, heritable traits or classes."""
        return bool(self.rules or self.heritable or self.classes)

    def behaviour_values(self) -> dict[str, float]:
        """Each constant of a rule and key of a heritable trait, as `changed` names it."""
        return {
            ".".join([part, *keys]): value
            for part in ("rules", "heritable")
            for keys, value in settings_of(vars(self), part).items()
        }

    def with_code_loaded(self) -> "Scenario":
        """A copy for workers, which holds the functions and classes themselves.

        Raises:
            ValueError: One of them is unusable, or a rule cannot be compiled.
        """
        if not self.has_behaviour:
            return self
        from ibm.agents import check_trait_names, species_classes
        from ibm.compiled.habits import Habits

        ready = replace(self, rules=loaded(self.rules), classes=loaded(self.classes))
        settings = ready.settings()
        species_classes(settings.web, ready.classes)
        check_trait_names(ready.heritable)
        behaviour = checked_behaviour(ready.rules, ready.heritable, settings)
        if ready.engine == "compiled":
            Habits(behaviour, settings)
        return ready

    def with_this_web(self) -> "Scenario":
        """A copy that keeps its present web whatever its seed."""
        return self.changed(**{"random_web.seed": self.seed}) if self.draws_webs else self

    def transient(self, duration: float) -> float:
        """What to discard from a stream of this duration: less, if it is shorter than ``steps``."""
        if self.steps is None or duration >= self.steps:
            return self.discard
        return max(0, min(round(self.discard * duration / self.steps), duration - 1))

    @naming_the_line()
    def model(self) -> "ibm.FoodWebModel":
        """The Mesa model at time 0."""
        web, arguments = self._model_arguments()
        return ibm.FoodWebModel(web, rng=self.seed, **arguments)

    @naming_the_line()
    def simulate(self, progress: Callable[[int], None] | None = None) -> pd.DataFrame:
        """Run it and return the stream. ``progress`` is called with the steps just done."""
        web, arguments = self._model_arguments()
        if self.steps is None:
            raise ValueError(f"scenario {self.name!r} does not say how many steps to run")
        return ibm.simulate(web, self.steps, seed=self.seed, progress=progress, **arguments)

    def compare(
        self,
        stream: Stream | pd.DataFrame,
        *,
        discard: float | None = None,
        priors: Priors | None = None,
        season: Period | None = None,
        unbounded: bool = False,
    ) -> Comparison:
        """Weigh and rank the candidates on a stream, by this scenario's protocol.

        If it names none, they are proposed from the stream, as in `inference.compare`.

        Args:
            stream: A run or a user's data. Species that the scenario does not list are left out.
            discard: In place of the scenario's own.
            priors: Known links, signs, roles and masses.
            season: The period of a season to allow for.
            unbounded: Fit and score as McWilliams does, without the signs that the roles imply.
        """
        stream = as_stream(stream)
        for name in self.species:
            position(name, stream.species, f"scenario {self.name!r}")
        if self.species and self.species != stream.species:
            stream = stream.of_species(self.species)
        if discard is None and self.discard:
            discard = self.transient(stream.duration)
        return compare(
            stream.discard(discard or 0),
            self.candidates or None,
            transient=None if discard is None else 0,
            reference=self.reference,
            plants=self.plants,
            mutualists=self.web.mutualists if self.web else (),
            window=self.window,
            samples=self.samples,
            priors=priors,
            season=season,
            seed=self.seed,
            unbounded=unbounded,
        )

    def provenance(self) -> dict[str, Any]:
        """All that fixes a run, as JSON values."""
        return {
            "scenario": self.name,
            "seed": self.seed,
            "steps": self.steps,
            "engine": self.engine,
            "species": list(self.species),
            "web": [list(link) for link in self.web.links] if self.web else None,
            "plants": list(self.web.plants) if self.web else None,
            "abundances": None if self.abundances is None else dict(self.abundances),
            "parameters": self.parameters_in_use(),
            "traits": dict(self.traits),
            "interventions": [each.table() for each in self.interventions],
            **self.optional_parts(),
        }

    def parameters_in_use(self) -> dict[str, float]:
        """The parameters by name, but for those that can have no effect."""
        used = parameters_in_use(self.web, self.parameters)
        if self.random_web is not None:  # Another share of mutualists may need the rest.
            used = asdict(self.parameters)
        return {name: used[name] for name in used if name != "size" or self.habitat is None}

    def optional_parts(self) -> dict[str, Any]:
        """Its mutualists, generator, habitat, drivers and behaviour, if any, as JSON values."""
        parts = {
            "mutualists": list(self.web.mutualists) if self.web else None,
            "random_web": self.random_web and asdict(self.random_web),
            "habitat": self.habitat and self.habitat.record(),
            "drivers": {name: _record(driver) for name, driver in self.drivers.items()},
            "rules": {name: _rules_record(name, own) for name, own in loaded(self.rules).items()},
            "heritable": {
                name: {trait: asdict(own[trait]) for trait in own}
                for name, own in self.heritable.items()
            },
            "classes": {name: code_record(each) for name, each in self.classes.items()},
        }
        switches = {name: vars(self)[name] for name in SWITCHES if vars(self)[name] is not None}
        return {name: part for name, part in parts.items() if part} | switches

    def settings(self) -> Settings:
        """The parameters and traits together; its ``value("SPECIES.PARAMETER")`` looks one up."""
        settings = Settings(self._simulated_web(), self.parameters, habitat=self.habitat)
        return settings.with_traits(self.traits)

    def _is_of_a_part(self, name: str) -> bool:
        part = name.partition(".")[0]
        return part in PARTS and part not in self._simulated_web().species

    def _web_with(self, changes: Mapping[str, Any]) -> ibm.FoodWeb:
        given = {**vars(self), **changes}
        if given["random_web"] is not None:
            return given["random_web"].draw(given["seed"])
        return changes.get("web") or self._simulated_web()

    def _model_arguments(self) -> tuple[ibm.FoodWeb, dict[str, Any]]:
        names = (
            "engine",
            "abundances",
            "traits",
            "interventions",
            "habitat",
            "drivers",
            "heritable",
            *SWITCHES,
        )
        settings = {name: getattr(self, name) for name in names}
        settings |= {"rules": loaded(self.rules), "agent_classes": loaded(self.classes)}
        return self._simulated_web(), settings | asdict(self.parameters)

    def _simulated_web(self) -> ibm.FoodWeb:
        if self.web is None:
            raise ValueError(
                f"scenario {self.name!r} has no [web] to simulate; to use its candidates on your "
                "data, run: foodweb compare FILE --scenario SCENARIO"
            )
        return self.web


def _implied_by(web: ibm.FoodWeb) -> dict[str, Any]:
    """The fields of a scenario that follow from its web."""
    reference = Topology.from_links(web.links)
    return {"web": web, "species": web.species, "plants": web.plants, "reference": reference}


@lru_cache(maxsize=256)
def _drawn(generator: "ibm.RandomWeb", seed: int) -> dict[str, Any]:
    return _implied_by(generator.draw(seed))


def _rules_record(species: str, table: Mapping[str, Any]) -> dict[str, Any]:
    constants = constants_of(species, table)
    return {kind: code_record(table[kind]) for kind in ARGUMENTS if kind in table} | constants


def _record(driver: Driver) -> dict[str, Any]:
    """A driver's keys. The stream holds its series, so a checksum of that will do."""
    if driver.values is None:
        return driver.table()
    digest = hashlib.sha256(np.array(driver.values, dtype="<f8").data).hexdigest()
    return driver.table() | {"values": {"count": len(driver.values), "sha256": digest}}
