"""The live view: the landscape, its legend and the charts."""

import solara
from mesa.visualization.utils import update_counter

from inference.plots.live import EMPTY_CELL, LiveCharts, landscape_png
from inference.plots.style import species_colours
from scenarios.app.run import Run
from scenarios.app.widgets import box, picture, text


@solara.component
def Watch(run: Run) -> None:
    """The run as it happens."""
    species, web = list(run.scenario.species), run.model.web
    first_link = web.links[0] if web.links else (species[0], species[-1])
    across, up = solara.use_reactive(first_link[0]), solara.use_reactive(first_link[1])
    size = run.scenario.parameters.size
    with box("fw-watch"):
        with box("fw-world"):
            text(f"Landscape, {size} × {size} cells", "h3")
            Landscape(run)
        with box("fw-charts"):
            Charts(run, (across.value, up.value))
            with box("fw-phase"):
                solara.Select("Phase plane, across", values=species, value=across)
                solara.Select("Phase plane, up", values=species, value=up)


@solara.component
def Landscape(run: Run) -> None:
    """Who is on top in each cell, above a legend with each species' diet and number."""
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
    _Legend(rows=[*rows, {"colour": EMPTY_CELL, "name": "empty cell", "diet": "", "count": ""}])


@solara.component
def Charts(run: Run, phase: tuple[str, str]) -> None:
    """Populations, events and the phase plane."""
    update_counter.get()
    frame = run.frame
    charts = solara.use_memo(lambda: LiveCharts(run.scenario.species), [run])
    image = solara.use_memo(lambda: charts.png(frame.recent, phase), [frame, phase])
    picture(image, "Populations, births, deaths, immigrants and the phase plane")


@solara.component_vue("legend.vue")
def _Legend(rows: list[dict[str, str]]) -> None: ...
