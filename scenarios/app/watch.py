"""The live view: the landscape, its legend, and charts that are cheap to redraw."""

import math
from collections.abc import Callable, Mapping, Sequence
from io import BytesIO

import numpy as np
import solara
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator
from mesa.visualization.utils import update_counter
from PIL import Image

from inference.columns import EVENTS, TIME, event_column
from inference.plots.panels import MARKS, marked_times
from inference.plots.style import GREY, label, species_colours
from inference.stream import Array
from scenarios.app.player import STEPS_SHOWN, LiveRun
from scenarios.app.widgets import box, picture, text

EMPTY_CELL = "#F4F1EA"
NAME_WIDTH = 1.4  # inches
JUMP = 500  # The time axis moves this far at once, so that most frames keep their axes.
STEPS_AVERAGED = {"births": 10, "deaths": 10, "immigrants": 50}

Limits = tuple[tuple[float, float], tuple[float, float]]

CELLS_PER_ADDITION = 200  # A click adds one individual for this many cells,
FEWEST_ADDED = 4  # and enough for some to find a mate.


def landscape_png(cells: np.ndarray, species: Sequence[str]) -> bytes:
    """A pixel for each cell, from the index of the species on top of it, or -1 for none."""
    colours = [EMPTY_CELL, *species_colours(species).values()]
    image = Image.fromarray((cells + 1).astype(np.uint8))
    image.putpalette([round(255 * part) for colour in colours for part in to_rgb(colour)])
    return _png(image)


class LiveCharts:
    """Populations, births, deaths, immigrants and a phase plane of the latest steps.

    Axes and their text take most of Matplotlib's time, so they are kept as a bitmap and drawn
    again only when a limit or a label changes.

    Attributes:
        figure: The one figure that every frame is drawn on.
        axes: Its panels: ``populations``, ``phase`` and each of the events.
    """

    def __init__(self, species: Sequence[str]) -> None:
        self.figure = Figure(figsize=(7.0, 6.2), dpi=125)
        self._canvas = FigureCanvasAgg(self.figure)
        self.axes = self.figure.subplot_mosaic(
            [["populations", "populations"], ["births", "deaths"], ["immigrants", "phase"]],
            gridspec_kw={"left": 0.09, "right": 0.97, "top": 0.955, "bottom": 0.07},
        )
        self.figure.subplots_adjust(wspace=0.32, hspace=0.62)
        for name, panel in self.axes.items():
            _dress(panel, name)
        self._colours = species_colours(species)
        self._lines = {
            (panel, name): self._line(panel, color=colour)
            for panel in ("populations", *EVENTS)
            for name, colour in self._colours.items()
        }
        self._marks = {
            (event, name): self._line(
                "populations",
                color=colour,
                marker=marker,
                linestyle="",
                clip_on=False,
                transform=self.axes["populations"].get_xaxis_transform(),
            )
            for event, (marker, _) in MARKS.items()
            for name, colour in self._colours.items()
        }
        self._orbit = self._line("phase", color=GREY)
        self._now = self._line("phase", color="black", marker="o", markersize=5)
        self._scenery: object = None

    def png(self, columns: Mapping[str, Array], phase: tuple[str, str]) -> bytes:
        """Draw the last rows of a stream, with the two ``phase`` species against each other."""
        end = max(JUMP, JUMP * math.ceil(columns[TIME][-1] / JUMP))
        span = (max(0, end - STEPS_SHOWN), end)
        shown = {name: values[columns[TIME] >= span[0]] for name, values in columns.items()}
        limits = {name: (span, self._plot(name, shown)) for name in ("populations", *EVENTS)}

        for (event, name), line in self._marks.items():
            counts = shown.get(event_column(name, event), np.zeros_like(shown[TIME]))
            marked = marked_times(shown[TIME], counts)
            line.set_data(marked, np.full(len(marked), MARKS[event][1]))

        across, up = shown[phase[0]], shown[phase[1]]
        self._orbit.set_data(across, up)
        self._now.set_data(across[-1:], up[-1:])
        limits["phase"] = (_round_range(across), _round_range(up))

        self._draw_scenery(limits, phase)
        for line in (*self._lines.values(), *self._marks.values(), self._orbit, self._now):
            self.figure.draw_artist(line)
        return _png(Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB"))

    def _line(self, panel: str, **style: object) -> Line2D:
        return self.axes[panel].plot([], [], linewidth=1.4, animated=True, **style)[0]  # type: ignore[arg-type]

    def _plot(self, panel: str, shown: Mapping[str, Array]) -> tuple[float, float]:
        """Give a panel's lines their data, and return the range that holds them."""
        time, highest = shown[TIME], 0.0
        for name in self._colours:
            if panel == "populations":
                x, y = time, shown[name]
            else:
                counts = shown[event_column(name, panel)]
                x, y = _block_means(time[1:], counts[1:], STEPS_AVERAGED[panel])
            self._lines[panel, name].set(data=(x, y), marker="." if len(x) == 1 else "")
            highest = max(highest, y.max(initial=0))
        return _round_range(np.array([0, highest]))

    def _draw_scenery(self, limits: Mapping[str, Limits], phase: tuple[str, str]) -> None:
        if self._scenery != (limits, phase):
            for name, (across, up) in limits.items():
                self.axes[name].set(xlim=across, ylim=up)
            self.axes["phase"].set(
                xlabel=label(phase[0], NAME_WIDTH, 9), ylabel=label(phase[1], NAME_WIDTH, 9)
            )
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
            self._scenery = (limits, phase)
        self._canvas.restore_region(self._background)


def _dress(panel: Axes, name: str) -> None:
    titles = {"populations": "Populations", "phase": "Phase plane (the dot is now)"}
    title = titles.get(name) or f"{name.capitalize()} (mean of {STEPS_AVERAGED[name]} steps)"
    # A title with a given height is not placed afresh at each drawing, which is slow.
    panel.set_title(title, loc="left", fontsize=10, fontweight="bold", y=1.02)
    panel.set_xlabel("step", fontsize=9, labelpad=2)
    panel.set_ylabel("per step" if name in EVENTS else "individuals", fontsize=9)
    panel.spines[["top", "right"]].set_visible(False)
    panel.tick_params(labelsize=8.5)
    for axis, ticks in ((panel.xaxis, 3 if name in EVENTS else 5), (panel.yaxis, 4)):
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True))
    panel.yaxis.set_major_formatter(EngFormatter(sep=""))
    panel.xaxis.set_major_formatter(EngFormatter(sep="") if name == "phase" else "{x:,.0f}")


def _block_means(time: Array, counts: Array, length: int) -> tuple[Array, Array]:
    starts = np.arange(0, len(time), length)
    sizes = np.diff(starts, append=len(time))
    return np.add.reduceat(time, starts) / sizes, np.add.reduceat(counts, starts) / sizes


def _round_range(values: Array) -> tuple[float, float]:
    """Round limits around the values, which stay the same while the values change a little."""
    spread = max(float(np.ptp(values)), float(values.max()) / 2, 2)
    unit = 10 ** math.floor(math.log10(spread))
    unit = max(unit / 2 if spread < 3 * unit else unit, 1)
    return unit * math.floor(values.min() / unit), unit * (math.floor(values.max() / unit) + 1)


def _png(image: Image.Image) -> bytes:
    file = BytesIO()
    image.save(file, format="png", compress_level=1)
    return file.getvalue()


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
