"""Charts of a run's latest steps that are cheap to redraw."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator
from PIL import Image

from ibm.columns import driver_columns
from ibm.drivers import Driver
from ibm.heritable import Heritables
from inference.columns import EVENTS, MEAN, TIME
from inference.plots.panels import MARKS, marked_times
from inference.plots.style import GREY, label
from inference.stream import Array
from scenarios.app.kinds import Kind, alone
from scenarios.app.player import STEPS_SHOWN
from scenarios.app.widgets import as_png

NAME_WIDTH = 1.4  # inches
KEY_WIDTH, HANDLE_WIDTH = 5.4, 0.6  # inches, for a strip's key and for each line in it
JUMP = 500  # The time axis moves this far at once, so that most frames keep their axes.
STEPS_AVERAGED = {"births": 10, "deaths": 10, "immigrants": 50}
STRIP_STYLES = [(colour, dashes) for dashes in ("-", "--", ":") for colour in ("black", "#999999")]
UNITS = {"drivers": "factor", "traits": "mean"}

Signal = tuple[str, float, str]  # A column, what it is divided by, and the words for it.
Limits = tuple[tuple[float, float], tuple[float, float]]


class LiveCharts:
    """Populations, drivers, births, deaths, immigrants and a phase plane of the latest steps.

    Axes and their text take most of Matplotlib's time, so they are kept as a bitmap and drawn
    again only when a limit or a label changes.

    Args:
        kinds: Each has a line in each panel of counts.
        drivers: The run's, by name.
        picked: A species that gets a panel of its own.
        heritable: The names of each species' heritable traits.

    Attributes:
        figure: The one figure that every frame is drawn on.
        axes: Its panels: ``populations``, ``phase``, each event, and any ``drivers``, ``traits``
            or ``picked``.
    """

    def __init__(
        self,
        kinds: Sequence[Kind],
        drivers: Mapping[str, Driver],
        picked: str = "",
        heritable: Heritables | None = None,
    ) -> None:
        self.figure = Figure(figsize=(7.0, 6.2), dpi=125)
        self._canvas = FigureCanvasAgg(self.figure)
        strips = [name for name, own in (("drivers", drivers), ("traits", heritable)) if own]
        self.axes = _panels(self.figure, strips, picked)
        if any(len(kind.members) > 1 for kind in kinds):  # Groups differ a hundredfold.
            self.axes["populations"].set_yscale("symlog", linthresh=1)
            self.axes["populations"].yaxis.set_major_formatter(EngFormatter(sep=""))
        drawn = dict.fromkeys(("populations", *EVENTS), kinds)
        drawn |= {"picked": [alone(picked)]} if picked else {}
        self._lines = {
            panel: {kind: self._line(panel, color=kind.colour) for kind in its_kinds}
            for panel, its_kinds in drawn.items()
        }
        self._marks = {
            (event, kind): self._line(
                "populations",
                color=kind.colour,
                marker=marker,
                linestyle="",
                clip_on=False,
                transform=self.axes["populations"].get_xaxis_transform(),
            )
            for event, (marker, _) in MARKS.items()
            for kind in kinds
        }
        self._signals = self._keyed_lines("drivers", _driver_signals(drivers))
        traits = [f"{species}.{name}" for species, own in (heritable or {}).items() for name in own]
        self._signals += self._keyed_lines("traits", [(each + MEAN, 1, each) for each in traits])
        self._orbit = self._line("phase", color=GREY)
        self._now = self._line("phase", color="black", marker="o", markersize=5)
        self._scenery: object = None

    def png(self, columns: Mapping[str, Array], phase: tuple[Kind, Kind]) -> bytes:
        """Draw the last rows of a stream, with the two of ``phase`` against each other."""
        end = max(JUMP, JUMP * math.ceil(columns[TIME][-1] / JUMP))
        span = (max(0, end - STEPS_SHOWN), end)
        first = np.searchsorted(columns[TIME], span[0])
        shown = {name: values[first:] for name, values in columns.items()}
        for panel in self._lines:
            self._plot(panel, shown)
        for column, usual, line in self._signals:
            line.set_data(shown[TIME], shown[column] / usual)
        limits = {name: (span, self._range(name)) for name in self.axes if name != "phase"}

        for (event, kind), line in self._marks.items():
            marked = marked_times(shown[TIME], kind.total(shown, event))
            line.set_data(marked, np.full(len(marked), MARKS[event][1]))

        across, up = (kind.total(shown) for kind in phase)
        self._orbit.set_data(across, up)
        self._now.set_data(across[-1:], up[-1:])
        limits["phase"] = (_round_range(across), _round_range(up))

        self._draw_scenery(limits, (phase[0].name, phase[1].name))
        for axes in self.axes.values():
            for line in axes.lines:
                self.figure.draw_artist(line)
        return as_png(Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB"))

    def _line(self, panel: str, **style: object) -> Line2D:
        return self.axes[panel].plot([], [], linewidth=1.4, animated=True, **style)[0]  # type: ignore[arg-type]

    def _keyed_lines(self, strip: str, signals: list[Signal]) -> list[tuple[str, float, Line2D]]:
        """Each signal with its line in place of its words, which go into a key."""
        if not signals:
            return []
        lines, handles, width = [], [], KEY_WIDTH / len(signals) - HANDLE_WIDTH
        for (column, usual, words), (colour, dashes) in zip(signals, cycle(STRIP_STYLES)):
            lines.append((column, usual, self._line(strip, color=colour, ls=dashes)))
            handles.append(Line2D([], [], color=colour, ls=dashes, label=label(words, width, 8.5)))
        self.axes[strip].legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(handles),
            fontsize=8.5,
            frameon=False,
            borderaxespad=0,
        )
        return lines

    def _plot(self, panel: str, shown: Mapping[str, Array]) -> None:
        for kind, line in self._lines[panel].items():
            if panel in EVENTS:
                counts = kind.total(shown, panel)
                x, y = _block_means(shown[TIME][1:], counts[1:], STEPS_AVERAGED[panel])
            else:
                x, y = shown[TIME], kind.total(shown)
            line.set(data=(x, y), marker="." if len(x) == 1 else "")

    def _range(self, panel: str) -> tuple[float, float]:
        """Limits that hold a panel's lines, but for the marks on its edges, which are unclipped."""
        lines = [line for line in self.axes[panel].lines if line.get_clip_on()]
        heights = np.concatenate([line.get_ydata() for line in lines])
        if panel == "traits":  # A trait has any scale, and no value while nobody is alive.
            known = np.append(heights[np.isfinite(heights)], 0)
            ticks = MaxNLocator(2).tick_values(known.min(), known.max() if known.any() else 1)
            return ticks[0], ticks[-1]
        if self.axes[panel].get_yscale() == "linear":
            return _round_range(np.append(heights, 0))
        low, high = heights.min(), heights.max(initial=1)
        return low and 10 ** math.floor(math.log10(low)), 10 ** math.floor(math.log10(high) + 1)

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


def _driver_signals(drivers: Mapping[str, Driver]) -> list[Signal]:
    """Each is drawn as a factor."""
    signals = []
    for column, (name, driver) in zip(driver_columns(drivers), drivers.items(), strict=True):
        usual = float(np.mean(driver.values or 1)) if driver.replaces else 1
        signals.append((column, usual or 1, f"{name}: {driver.parameter}"))
    return signals


def _panels(figure: Figure, strips: Sequence[str], picked: str) -> dict[str, Axes]:
    rows: list[Any] = [
        ["populations", "picked" if picked else "populations"],
        ["births", "deaths"],
        ["immigrants", "phase"],
    ]
    rows[1:1] = ([name, name] for name in strips)
    axes = figure.subplot_mosaic(
        rows,
        height_ratios=[0.45 if row[0] in strips else 1 for row in rows],
        gridspec_kw={"left": 0.09, "right": 0.97, "top": 0.955, "bottom": 0.07},
    )
    figure.subplots_adjust(wspace=0.32, hspace=0.62)
    titles = {
        name: f"{name.capitalize()} (mean of {n} steps)" for name, n in STEPS_AVERAGED.items()
    }
    titles |= {"phase": "Phase plane (the dot is now)", "picked": label(picked, 1.6 * NAME_WIDTH)}
    for name, panel in axes.items():
        _dress(panel, name, titles.get(name, name.capitalize()))
        if strips and name not in rows[-1]:  # A fourth row leaves no room to say it in each.
            panel.set_xlabel("")
    return axes


def _dress(panel: Axes, name: str, title: str) -> None:
    # A title with a given height is not placed afresh at each drawing, which is slow.
    panel.set_title(title, loc="left", fontsize=10, fontweight="bold", y=1.02)
    panel.set_xlabel("step", fontsize=9, labelpad=2)
    unit = "per step" if name in EVENTS else UNITS.get(name, "individuals")
    panel.set_ylabel(unit, fontsize=9)
    panel.spines[["top", "right"]].set_visible(False)
    panel.tick_params(labelsize=8.5)
    for axis, ticks in ((panel.xaxis, 3 if name in EVENTS else 5), (panel.yaxis, 4)):
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True))
    panel.yaxis.set_major_formatter(EngFormatter(sep=""))
    if name == "traits":
        panel.yaxis.set(major_locator=MaxNLocator(2), major_formatter="{x:g}")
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
