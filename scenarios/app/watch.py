"""The live view: the landscape, its legend and the charts."""

from collections.abc import Callable

import solara
from mesa.visualization.utils import update_counter

from inference.plots.style import species_colours
from scenarios.app.charts import EMPTY_CELL, LiveCharts, landscape_png
from scenarios.app.run import LiveRun
from scenarios.app.widgets import box, picture, text

CELLS_PER_ADDITION = 200  # A click adds one individual for this many cells,
FEWEST_ADDED = 4  # and enough for some to find a mate.


@solara.component
def Watch(run: LiveRun, intervene: Callable[..., None]) -> None:
    """The run as it happens. ``intervene`` takes the arguments of `FoodWebModel.intervene`."""
    species, web = list(run.scenario.species), run.model.web
    first_link = web.links[0] if web.links else (species[0], species[-1])
    across, up = solara.use_reactive(first_link[0]), solara.use_reactive(first_link[1])
    size = run.scenario.parameters.size
    with box("fw-watch"):
        with box("fw-world"):
            text(f"Landscape, {size} × {size} cells", "h3")
            Landscape(run, intervene)
        with box("fw-charts"):
            Charts(run, (across.value, up.value))
            with box("fw-phase"):
                solara.Select("Phase plane, across", values=species, value=across)
                solara.Select("Phase plane, up", values=species, value=up)


@solara.component
def Landscape(run: LiveRun, intervene: Callable[..., None]) -> None:
    """Who is on top in each cell, above a legend with each species' diet, number and buttons."""
    update_counter.get()
    frame, web = run.frame, run.model.web
    rows = [
        {
            "colour": colour,
            "name": name,
            "diet": ", ".join(food for food, consumer in web.links if consumer == name),
            "count": f"{frame.abundance(name):,}",
        }
        for name, colour in species_colours(web.species).items()
    ]
    picture(landscape_png(frame.landscape, web.species), "The landscape", "fw-landscape")
    batch = max(frame.landscape.size // CELLS_PER_ADDITION, FEWEST_ADDED)
    _Legend(
        rows=[*rows, {"colour": EMPTY_CELL, "name": "empty cell", "diet": "", "count": ""}],
        batch=f"{batch:,}",
        event_remove=lambda name: intervene(remove=name),
        event_add=lambda name: intervene(add={name: batch}),
    )


@solara.component
def Charts(run: LiveRun, phase: tuple[str, str]) -> None:
    """Populations, events and the phase plane."""
    update_counter.get()
    frame = run.frame
    charts = solara.use_memo(lambda: LiveCharts(run.scenario.species), [run])
    image = solara.use_memo(lambda: charts.png(frame.recent, phase), [frame, phase])
    picture(image, "Populations, births, deaths, immigrants and the phase plane")


@solara.component_vue("legend.vue")
def _Legend(
    rows: list[dict[str, str]],
    batch: str,
    event_remove: Callable[[str], None],
    event_add: Callable[[str], None],
) -> None: ...
