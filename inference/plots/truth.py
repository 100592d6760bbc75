"""A discovered web beside the true one."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from inference.discovery.result import Discovery
from inference.plots.discovery import MOST_DASHES
from inference.plots.style import panels
from inference.plots.webs import draw_web, trophic_layout
from inference.topology import Link


def plot_beside_truth(discovery: Discovery, truth: Sequence[Link]) -> Figure:
    """The two webs in one arrangement. ``truth`` holds ``(resource, consumer)`` links."""
    species = discovery.species
    positions = trophic_layout(species, truth)
    figure, (found, true) = panels(2, size=(4.6, 3.2))
    draw_web(
        found,
        species,
        [(link.resource, link.consumer) for link in discovery.links],
        other_links=[(pair.resource, pair.consumer) for pair in discovery.undetermined][
            :MOST_DASHES
        ],
        positions=positions,
        title="Discovered from the abundances alone",
    )
    draw_web(true, species, truth, positions=positions, title="The true web")
    figure.supxlabel("Arrows point to the consumer. Dashed: an undetermined pair.", fontsize=9)
    return figure
