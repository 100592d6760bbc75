"""The inference panels as components for the SolaraViz page of any Mesa model."""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any

import mesa
import solara

from ibm.parameters import MAX_STEPS, whole_number
from inference import Candidate, Topology
from inference.topology import Link
from scenarios.app.comparison import ComparisonPanel, ComparisonSetup
from scenarios.app.discovery import DiscoveryPanel
from scenarios.app.run_so_far import Source
from scenarios.app.widgets import notice, sheet
from scenarios.scenario import Scenario

Collector = Callable[[Any], mesa.DataCollector]
OWN_COLLECTOR = attrgetter("datacollector")


def make_comparison_component(
    candidates: Mapping[str, Topology | Candidate],
    *,
    collector: Collector = OWN_COLLECTOR,
    species: Sequence[str] = (),
    discard: int = 0,
    truth: Sequence[Link] | None = None,
    page: int = 0,
) -> tuple[Any, int]:
    """A panel that ranks candidate webs on the run so far, for SolaraViz's ``components``.

    Args:
        candidates: By name.
        collector: Given the model, its DataCollector; by default ``model.datacollector``.
        species: The model reporters that are abundances; by default all but time and counts.
        discard: The steps of transient to drop.
        truth: The true ``(resource, consumer)`` links, drawn beside the discovered web. No fit
            or score sees them.
        page: The SolaraViz page to put it on.
    """
    if not candidates:
        raise ValueError("there is no candidate to compare")
    named = {
        name: Candidate(each) if isinstance(each, Topology) else each
        for name, each in candidates.items()
    }

    def panel(source: Source, provenance: dict[str, object]) -> Any:
        scenario = Scenario(name=str(provenance["scenario"]), candidates=named)
        contest = ComparisonSetup(
            source, scenario, _links(truth), lambda n: provenance | {"steps": n}
        )
        return ComparisonPanel(contest)

    return _component(panel, collector, species, discard), page


def make_discovery_component(
    *,
    collector: Collector = OWN_COLLECTOR,
    species: Sequence[str] = (),
    discard: int = 0,
    truth: Sequence[Link] | None = None,
    page: int = 0,
) -> tuple[Any, int]:
    """A panel that finds who eats whom in the run so far, for SolaraViz's ``components``.

    The arguments are those of `make_comparison_component`.
    """

    def panel(source: Source, provenance: dict[str, object]) -> Any:
        return DiscoveryPanel(source, _links(truth), lambda n: provenance | {"steps": n})

    return _component(panel, collector, species, discard), page


def _component(
    panel: Callable[[Source, dict[str, object]], Any],
    collector: Collector,
    species: Sequence[str],
    discard: int,
) -> Any:
    discard = whole_number("discard", discard, 0, MAX_STEPS)

    @solara.component
    def Panel(model: mesa.Model) -> None:
        with sheet("fw-guest"):
            try:
                source = Source(collector(model), tuple(species), discard)
            except AttributeError as error:
                notice(f"No DataCollector was found ({error}); pass collector=.", "problem")
                return
            provenance = {
                "scenario": type(model).__name__,
                "seed": getattr(model, "run_seed", None),
                "discard": discard,
            }
            panel(source, provenance).key(f"model-{id(model)}")

    return Panel


def _links(truth: Sequence[Link] | None) -> tuple[Link, ...] | None:
    return None if truth is None else Topology.from_links(truth).links
