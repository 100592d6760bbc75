"""What there is to show of a stream."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from inference.stream import Stream
from scenarios.reporting.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def stream_findings(stream: Stream) -> Findings:
    """The stream itself, so that a user can check how a table was read."""
    values = pd.DataFrame(stream.abundances, columns=stream.species)
    summary = {
        "samples": values.count(),
        "missing": values.isna().sum(),
        "zeros": values.eq(0).sum(),
        "least": values.min(),
        "median": values.median(),
        "most": values.max(),
    }
    return Findings(
        title="The table as it was read",
        conclusion=[
            f"{len(stream.species)} species in {len(stream):,} rows, "
            f"from time {stream.time.min():g} to {stream.time.max():g}."
        ],
        facts={
            "species": stream.species,
            "covariates": stream.covariates,
            "replicates": len(stream.spans),
        },
        tables={
            "abundances": pd.DataFrame(summary).rename_axis("species").reset_index(),
            "stream": stream.to_frame(),
        },
        brief={"stream": {}},
        figures={"series": partial(_series, stream)},
        captions={
            "series": "Each species and covariate over time, with a line for each replicate.",
            "abundances": "Each species' values.",
            "stream": "The table in the stream format.",
        },
        details={"rows": len(stream)},
    )


def _series(stream: Stream) -> "Figure":
    from inference.plots.series import plot_series

    return plot_series(stream)


def populations(stream: Stream, window: Stream | None = None) -> "Figure":
    """The abundances over time, with the part that ``window`` holds shaded."""
    from inference.plots.populations import plot_populations

    return plot_populations(stream, window)
