"""What there is to show of a stream, so that a user can check how a table was read."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from inference.columns import TIME
from inference.heritable import CAPTION, heritable_figure
from inference.series.calendar import dates, labelled, time_text
from inference.showing.findings import Findings
from inference.showing.result import findings_of
from inference.showing.tables import as_named
from inference.stream import Stream

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@findings_of.register
def stream_findings(stream: Stream) -> Findings:
    """Each species' values, the rows, and a plot of them."""
    values = pd.DataFrame(stream.abundances, columns=stream.species)
    summary = {
        "samples": values.count(),
        "missing": values.isna().sum(),
        "zeros": values.eq(0).sum(),
        "least": values.min(),
        "median": values.median(),
        "most": values.max(),
    }
    samples = labelled(pd.DataFrame({"replicate": stream.replicate, "time": stream.time}), stream)
    ends = " to ".join(time_text(stream, each) for each in (stream.time.min(), stream.time.max()))
    return Findings(
        title="The table as it was read",
        conclusion=[f"{len(stream.species)} species in {len(stream):,} rows, from {ends}."],
        facts={
            "species": stream.species,
            "covariates": stream.covariates,
            "replicates": len(stream.spans),
            "replicate_names": stream.replicate_names,
        },
        tables={
            "abundances": pd.DataFrame(summary).rename_axis("species").reset_index(),
            "stream": as_named(stream.to_frame()),
            **({"samples": samples} if stream.epoch is not None else {}),
        },
        shown={"stream": partial(_in_own_terms, stream), "samples": lambda table: table[:0]},
        brief={"stream": {}, "samples": {}},
        figures={"series": partial(_series, stream), **heritable_figure(stream)},
        captions={
            "series": "Each species and covariate over time, with a line for each replicate.",
            "abundances": "Each species' values.",
            "stream": "The rows that an analysis would use.",
            **CAPTION,
        },
        details={"rows": len(stream)},
    )


def _in_own_terms(stream: Stream, table: pd.DataFrame) -> pd.DataFrame:
    table, heading = table.copy(), stream.time_name
    if stream.epoch is not None:
        table[TIME], heading = dates(stream, stream.time), "date"
    else:  # Three figures would make neighbouring times look alike.
        table[TIME] = [f"{time:.10g}" for time in stream.time]
    return as_named(table.rename(columns={TIME: heading}))


def _series(stream: Stream) -> "Figure":
    from inference.plots.series import plot_series

    return plot_series(stream)
