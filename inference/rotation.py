"""Which way each pair of species turns in its phase plane.

A consumer's cycle lags its resource's, so with the resource on the x-axis the path turns
anticlockwise. The converse fails: along a food chain the lags add up, until the plant seems to
lag the predator. Rotation describes phases, and is no evidence of feeding.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.reading import as_stream
from inference.series.abundances import aligned
from inference.series.gaps import steps
from inference.showing.findings import Findings
from inference.showing.remarks import Remark
from inference.showing.result import Result, findings_of
from inference.stats.intervals import critical_value, standard_errors
from inference.stream import Array, Stream
from inference.words import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FEWEST_STEPS = 4  # one for each quadrant
MAX_SPECIES = 100
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Rotation(Result):
    """The rotation of every pair of species.

    Attributes:
        table: A row for each pair, with the species on the axes ``x`` and ``y``. ``rotation`` is
            the net area swept about the mean as a share of all the area swept: 1 is always
            anticlockwise and -1 always clockwise. ``lower`` and ``upper`` are its 95% interval.
            ``direction`` is ``anticlockwise``, ``clockwise`` or, where the interval holds zero,
            ``unclear``. ``leader`` is the species that peaks first, as a resource would.
        stream: The abundances.
    """

    table: pd.DataFrame
    stream: Stream

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """The stream's own warnings."""
        return self.stream.doubts

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """The phase plane of each pair, with the mean direction of travel in each quadrant.

        On ``ax``, that of the pair that turns most steadily.
        """
        from inference.plots.series import plot_rotation

        return plot_rotation(self.table, self.stream, standardised(self.stream), ax=ax)


@findings_of.register
def _findings(rotation: Rotation) -> Findings:
    clear = rotation.table.query("direction != 'unclear'")
    orders = [
        f"{pair.leader} peaks before {pair.y if pair.leader == pair.x else pair.x}"
        for pair in clear.sort_values("rotation", key=abs, ascending=False).itertuples()
    ]
    answer = f"In their cycles, {listed(orders)}." if orders else "No pair clearly turns one way."
    return Findings(
        title="Rotation",
        conclusion=[answer],
        tables={"rotation": rotation.table},
        figures={"rotation": rotation.plot},
        captions={
            "rotation": "A path that turns anticlockwise means that the species on the x-axis "
            "peaks first. Lags add up along a food chain, so a plant can seem to follow a "
            "predator that it never meets."
        },
    )


def phase_rotation(stream: Stream | pd.DataFrame) -> Rotation:
    """Measure the rotation of every pair, pooling the replicates."""
    stream = aligned(as_stream(stream))
    if not 2 <= len(stream.species) <= MAX_SPECIES:
        raise ValueError(f"rotation takes 2 to {MAX_SPECIES} species, not {len(stream.species)}")
    before, after = steps(stream)
    if len(before) < FEWEST_STEPS:
        raise ValueError(
            f"rotation needs {FEWEST_STEPS} pairs of consecutive complete samples; "
            f"the stream has {len(before)}"
        )
    scores = standardised(stream)
    start, end = scores[before], scores[after]
    rows = []
    for (x, x_name), (y, y_name) in combinations(enumerate(stream.species), 2):
        share, half_width = _net_share(start[:, x] * end[:, y] - start[:, y] * end[:, x])
        direction, leader = ("anticlockwise", x_name) if share > 0 else ("clockwise", y_name)
        if abs(share) <= half_width:
            direction, leader = "unclear", ""
        interval = max(share - half_width, -1.0), min(share + half_width, 1.0)
        rows.append((x_name, y_name, share, *interval, direction, leader))
    columns = ["x", "y", "rotation", "lower", "upper", "direction", "leader"]
    return Rotation(pd.DataFrame(rows, columns=columns), stream)


def standardised(stream: Stream) -> Array:
    """Each abundance in standard deviations from its mean, within its replicate."""
    runs = pd.DataFrame(stream.abundances).groupby(stream.replicate)
    means, spreads = runs.transform("mean").to_numpy(), runs.transform("std").to_numpy()
    return (stream.abundances - means) / np.where(spreads > ROUNDING * means, spreads, np.inf)


def _net_share(areas: Array) -> tuple[float, float]:
    """The areas' sum over the sum of their sizes, and half the width of its 95% interval."""
    sizes = np.abs(areas)
    if sizes.max() < ROUNDING:
        return 0.0, 0.0
    share = areas.sum() / sizes.sum()
    # The divisor counts as fixed, or a few steps that happen to turn one way would look certain.
    error, dof = standard_errors(areas[:, None] / sizes.sum())
    return float(share), float((critical_value(0.95, dof) * error)[0])
