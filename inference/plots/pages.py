"""Figures that take several pages, so that no replicate is out of sight."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from inference.plots.view import View, pages, replicate_titles
from inference.stream import Stream
from inference.words import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 150  # in all pages; twenty take about a second to draw


def paged(
    name: str, plot: Callable[..., "Figure"], caption: str, stream: Stream
) -> tuple[dict[str, Callable[[], "Figure"]], dict[str, str]]:
    """The figures and their captions. ``plot`` takes the ``replicates`` to draw."""
    species = len(View().species_in(stream))
    every = pages(len(stream.spans), species)
    most = MOST_PANELS // (species * len(every[0]))
    figures: dict[str, Callable[[], Figure]] = {name: plot}
    captions, titles = {name: caption}, replicate_titles(stream)
    for number, page in enumerate(every[1:most], start=2):
        figures[f"{name}-{number}"] = partial(plot, replicates=page)
        captions[f"{name}-{number}"] = f"The same for {listed(titles[place] for place in page)}."
    if len(every) > most:
        captions[name] += (
            f" The figures show the first {every[most].start} of {len(stream.spans)} "
            "replicates, and the tables hold them all. To draw another, call "
            "plot(replicates=NAME) in Python, or choose it with --where."
        )
    return figures, captions
