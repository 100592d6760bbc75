"""A food web, how to run it, and the candidates to compare on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import pandas as pd

import ibm
from ibm.checks import whole_number
from ibm.drivers import Driver, checked_drivers
from ibm.interventions import Intervention, Schedule, checked_interventions
from ibm.parameters import MAX_STEPS, PARAMETERS, Settings, Traits, flat_traits, parameters_in_use
from inference import Candidate, Comparison, Priors, Stream, Topology, compare
from inference.reading import as_stream
from inference.series.seasons import Period
from inference.topology import position

ENGINES = ("compiled", "agents")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The content of a scenario file; `load_scenario` makes one.

    Attributes:
        name: For titles and provenance.
        description: A sentence for the user.
        species: The species of the simulation or of the data. Empty means whichever the data have.
        web: The true web, if there is one.
        steps: The length of a run. None for a scenario that only names candidates.
        seed: The seed of a run and of its ODE baseline.
        engine: ``compiled`` or ``agents``.
        parameters: The model's parameters.
        traits: Each species' own values of them.
        interventions: What is done during a run. Give each as a mapping with the keys of the file.
        habitat: A map, in place of the torus.
        drivers: What changes parameters in every step, by name. Give each as a mapping.
        count_bites: As in `FoodWebModel`.
        abundances: Starting abundances, in place of a full landscape.
        candidates: By name.
        reference: The web behind the ODE baseline.
        plants: The species whose growth counts as births.
        discard: The transient that a comparison drops, in time units.
        window: Compare on the best stretch of this many steps.
        samples: Fit this many evenly spaced rows.
    """

    name: str
    description: str = ""
    species: tuple[str, ...] = ()
    web: ibm.FoodWeb | None = None
    steps: int | None = None
    seed: int = 1
    engine: str = "compiled"
    parameters: ibm.Parameters = field(default_factory=ibm.Parameters)
    traits: Traits = field(default_factory=dict)
    interventions: Sequence[Intervention] = ()
    habitat: ibm.Habitat | None = None
    drivers: Mapping[str, Driver] = field(default_factory=dict)
    count_bites: bool | None = None
    abundances: Mapping[str, int] | None = None
    candidates: Mapping[str, Candidate] = field(default_factory=dict)
    reference: Topology | None = None
    plants: tuple[str, ...] | None = None
    discard: float = 0
    window: int | None = None
    samples: int | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise ValueError(f"engine must be 'compiled' or 'agents', not {self.engine!r}")
        if self.seed < 0:
            raise ValueError(f"seed must be a whole number from 0 up, not {self.seed}")
        if not self.discard >= 0:
            raise ValueError(f"discard must be zero or more, not {self.discard}")
        if self.steps is not None:
            whole_number("steps", self.steps, 1, MAX_STEPS)
            if self.discard >= self.steps:
                raise ValueError(f"discard {self.discard:g} leaves none of the {self.steps} steps")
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
        replaces them all, and ``**{"SPECIES.PARAMETER": value}`` changes one.
        """
        changes = {name: value for name, value in changes.items() if value is not None}
        own = {name: changes.pop(name) for name in list(changes) if "." in name}
        of_model = set(PARAMETERS)
        if unknown := changes.keys() - of_model - {each.name for each in fields(self)}:
            raise ValueError(f"unknown setting {min(unknown)!r}; parameters: {sorted(of_model)}")
        parameters = replace(
            changes.pop("parameters", self.parameters),
            **{name: changes.pop(name) for name in of_model & changes.keys()},
        )
        if own:
            web = self._simulated_web()
            own = flat_traits(web, changes.get("traits", self.traits)) | own
            changes["traits"] = Settings(web, parameters).changed(own).traits
        if "steps" in changes:
            changes["steps"] = whole_number("steps", changes["steps"], 1, MAX_STEPS)
            changes.setdefault("discard", self.transient(changes["steps"]))
        return replace(self, parameters=parameters, **changes)

    def transient(self, duration: float) -> float:
        """What to discard from a stream of this duration: less, if it is shorter than ``steps``."""
        if self.steps is None or duration >= self.steps:
            return self.discard
        return max(0, min(round(self.discard * duration / self.steps), duration - 1))

    def model(self) -> "ibm.FoodWebModel":
        """The Mesa model at time 0."""
        web, arguments = self._model_arguments()
        return ibm.FoodWebModel(web, rng=self.seed, **arguments)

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

        Args:
            stream: A run or a user's data. Species that the scenario does not list are left out.
            discard: In place of the scenario's own.
            priors: Known links, signs, roles and masses.
            season: The period of a season to allow for.
            unbounded: Fit and score as McWilliams does, without the signs that the roles imply.
        """
        self.check_candidates()
        stream = as_stream(stream)
        for name in self.species:
            position(name, stream.species, f"scenario {self.name!r}")
        if self.species and self.species != stream.species:
            stream = stream.of_species(self.species)
        return compare(
            stream.discard(self.transient(stream.duration) if discard is None else discard),
            self.candidates,
            reference=self.reference,
            plants=self.plants,
            window=self.window,
            samples=self.samples,
            priors=priors,
            season=season,
            seed=self.seed,
            unbounded=unbounded,
        )

    def check_candidates(self) -> None:
        """Refuse a scenario that has nothing to compare."""
        if not self.candidates:
            raise ValueError(
                f"scenario {self.name!r} names no candidate; add a [candidates.NAME] table"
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
            "parameters": parameters_in_use(self.web, self.parameters),
            "traits": dict(self.traits),
            "interventions": [each.table() for each in self.interventions],
        }

    def settings(self) -> Settings:
        """The parameters and traits together; its ``value("SPECIES.PARAMETER")`` looks one up."""
        settings = Settings(self._simulated_web(), self.parameters, habitat=self.habitat)
        return settings.with_traits(self.traits)

    def _model_arguments(self) -> tuple[ibm.FoodWeb, dict[str, Any]]:
        names = (
            "engine",
            "abundances",
            "traits",
            "interventions",
            "habitat",
            "drivers",
            "count_bites",
        )
        settings = {name: getattr(self, name) for name in names}
        return self._simulated_web(), settings | asdict(self.parameters)

    def _simulated_web(self) -> ibm.FoodWeb:
        if self.web is None:
            raise ValueError(
                f"scenario {self.name!r} has no [web] to simulate; to use its candidates on your "
                "data, run: foodweb compare FILE --scenario SCENARIO"
            )
        return self.web
