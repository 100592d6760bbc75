"""The figure of a stream's heritable traits, for the findings of any analysis."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from inference.columns import MEAN
from inference.stream import Stream

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTION = {
    "heritable": "The mean of each heritable trait among the living. For a single run, the band is "
    "one standard deviation to either side."
}


def heritable_figure(stream: Stream) -> dict[str, Callable[[], "Figure"]]:
    """It by its name, not yet drawn; or nothing, if the stream has no such trait."""
    has_one = any(name.endswith(MEAN) for name in stream.heritable)
    return {"heritable": partial(_plot, stream)} if has_one else {}


def _plot(stream: Stream) -> "Figure":
    from inference.plots.series import plot_heritable

    return plot_heritable(stream)
