"""The live view: the landscape, its legend, what can be done to it, and the charts."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import solara
from mesa.visualization.utils import update_counter

from ibm import Habitat
from ibm.destruction import PATTERNS
from ibm.parameters import Settings
from inference.showing.report import png_address
from scenarios.app.charts import LiveCharts
from scenarios.app.kinds import Kind, alone, is_grouped, kinds_of
from scenarios.app.landscape import GROUND, OUTSIDE, Cells, name_places, outlines_png
from scenarios.app.player import LiveRun
from scenarios.app.widgets import box, picture, text

CELLS_PER_ADDITION = 200  # A click adds one individual for this many cells,
FEWEST_ADDED = 4  # and enough for some to find a mate.

Intervene = Callable[..., None]


@solara.component
def Watch(run: LiveRun, intervene: Intervene) -> None:
    """The run as it happens. ``intervene`` takes the arguments of `FoodWebModel.intervene`."""
    web, kinds = run.model.web, kinds_of(run.model.web)
    choices = {each.name: each for each in (*kinds, *map(alone, web.species))}
    first: Sequence[str] = [each.name for each in kinds]
    first = first[:2] if is_grouped(web) else web.links[0] if web.links else first
    across, up = solara.use_reactive(first[0]), solara.use_reactive(first[-1])
    picked = solara.use_reactive("")
    with box("fw-watch"):
        World(run, kinds, picked, intervene)
        with box("fw-charts"):
            Charts(run, kinds, picked.value, (choices[across.value], choices[up.value]))
            with box("fw-phase"):
                solara.Select("Phase plane, across", values=list(choices), value=across)
                solara.Select("Phase plane, up", values=list(choices), value=up)


@solara.component
def World(
    run: LiveRun, kinds: list[Kind], picked: solara.Reactive[str], intervene: Intervene
) -> None:
    """Who is on top in each cell, above a legend and the buttons that act on the run."""
    update_counter.get()
    frame, web, settings = run.frame, run.model.web, run.schedule.base
    region: solara.Reactive[str | None] = solara.use_reactive(None)
    regions = solara.use_memo(lambda: _regions(settings.habitat), [])
    entries = solara.use_memo(lambda: _entries(settings, kinds), [])
    batch = solara.use_memo(lambda: batch_size(settings, region.value), [region.value])

    # A click may come before the page is drawn again for the region chosen, so that is read anew.
    def act(**request: Any) -> None:
        intervene(**request, region=region.peek())

    def add(species: list[str]) -> None:
        act(add=addition(species, settings, region.peek()))

    rows, columns = settings.shape
    with box("fw-world"):
        text(f"Landscape, {rows:,} × {columns:,} cells", "h3")
        _Landscape(
            cells=png_address(frame.cells.png(web.species, kinds, picked.value)),
            aspect=columns / rows,
            **regions,
            chosen=region.value,
            faded=bool(picked.value),
            ground=ground_key(frame.cells),
        )
        _Actions(
            regions=list(settings.habitat.regions if settings.habitat else ()),
            patterns=list(PATTERNS),
            lost=frame.cells.lost > 0,
            event_choose=lambda name: region.set(name or None),
            event_change=lambda change: act(**change),
        )
        _Legend(
            kinds=entries,
            grouped=is_grouped(web),
            counts=[frame.abundance(name) for name in web.species],
            batch=f"{batch:,}",
            picked=picked.value,
            event_pick=picked.set,
            event_remove=lambda names: act(remove=names),
            event_add=add,
        )


@solara.component
def Charts(run: LiveRun, kinds: list[Kind], picked: str, phase: tuple[Kind, Kind]) -> None:
    """Populations, drivers, events and the phase plane."""
    update_counter.get()
    frame, model = run.frame, run.model
    charts = solara.use_memo(
        lambda: LiveCharts(kinds, model.drivers, picked, model.heritable), [run, picked]
    )
    image = solara.use_memo(lambda: charts.png(frame.recent, phase), [charts, frame, phase])
    picture(image, "Populations, births, deaths, immigrants and the phase plane")


def batch_size(settings: Settings, region: str | None) -> int:
    """How many individuals a click adds to a region, or to the whole habitat."""
    cells = np.bincount(settings.first_zones())[settings.zones(region)].sum()
    return max(int(cells) // CELLS_PER_ADDITION, FEWEST_ADDED)


def addition(species: Sequence[str], settings: Settings, region: str | None) -> dict[str, int]:
    """A batch shared by the species that may be in the region. If none may, the model says so."""
    zones = set(settings.zones(region))
    allowed = [name for name in species if zones & set(settings.open_zones(name))] or species
    each, extra = divmod(batch_size(settings, region), len(allowed))
    return {name: each + (place < extra) for place, name in enumerate(allowed)}


def ground_key(cells: Cells) -> dict[str, str]:
    """The colour of each kind of cell without individuals that this world has, by its label."""
    empty, destroyed, outside = GROUND
    key = {empty: GROUND[empty]}
    if cells.lost:
        key[f"{destroyed}: {100 * cells.lost:.3g}% of the habitat"] = GROUND[destroyed]
    if OUTSIDE in cells.ground:
        key[outside] = GROUND[outside]
    return key


def _regions(habitat: Habitat | None) -> dict[str, Any]:
    if habitat is None or not habitat.regions:
        return {"outlines": "", "places": {}}
    return {"outlines": png_address(outlines_png(habitat)), "places": name_places(habitat)}


def _entries(settings: Settings, kinds: Sequence[Kind]) -> list[dict[str, Any]]:
    """What the legend says that no frame changes."""
    species, diets = settings.web.species, settings.web.diets
    members = {
        name: {"name": name, "place": place, "diet": diets.get(name, [])}
        for place, name in enumerate(species)
    }
    return [vars(kind) | {"members": [members[name] for name in kind.members]} for kind in kinds]


@solara.component_vue("landscape.vue")
def _Landscape(
    cells: str,
    aspect: float,
    outlines: str,
    places: dict[str, tuple[float, float]],
    chosen: str | None,
    faded: bool,
    ground: dict[str, str],
) -> None: ...


@solara.component_vue("actions.vue")
def _Actions(
    regions: list[str],
    patterns: list[str],
    lost: bool,
    event_choose: Callable[[str], None],
    event_change: Callable[[dict[str, Any]], None],
) -> None: ...


@solara.component_vue("legend.vue")
def _Legend(
    kinds: list[dict[str, Any]],
    grouped: bool,
    counts: list[int],
    batch: str,
    picked: str,
    event_pick: Callable[[str], None],
    event_remove: Callable[[list[str]], None],
    event_add: Callable[[list[str]], None],
) -> None: ...
