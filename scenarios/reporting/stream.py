"""What there is to show of a stream."""

from typing import TYPE_CHECKING

from inference.stream import Stream

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def populations(stream: Stream, window: Stream | None = None) -> "Figure":
    """The abundances over time, with the part that ``window`` holds shaded."""
    from inference.plots.populations import plot_populations

    return plot_populations(stream, window)
