"""The table that every forecast is given as, and the limits on its size."""

from collections.abc import Mapping

import pandas as pd

from inference.series.calendar import labelled
from inference.showing.tables import shown_table
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream

MAX_STEPS = 10_000
MAX_VALUES = 500_000  # steps times runs times species


def check_size(name: str, steps: int, values: int) -> None:
    """Refuse a forecast of no length, or one past the limits."""
    if not 1 <= steps <= MAX_STEPS:
        raise ValueError(f"{name} must be from 1 to {MAX_STEPS:,}, not {steps}")
    if values > MAX_VALUES:
        raise ValueError(
            f"the forecast would hold {values:,} values (steps × replicates × species); "
            f"the limit is {MAX_VALUES:,}"
        )


def forecast_table(
    stream: Stream,
    replicates: Rows,
    origins: Array,
    times: Array,
    kept: Mask,
    columns: Mapping[str, Array],
) -> pd.DataFrame:
    """A row for each run, kept time and species.

    Args:
        stream: Gives the names and the dates.
        replicates: Each run's replicate.
        origins: The time at which each run starts.
        times: Shape ``(runs, points)``.
        kept: Which of those to list.
        columns: Values of shape ``(runs, points, species)``, by name.
    """
    runs, count = kept.nonzero()[0], len(stream.species)
    table = pd.DataFrame(
        {
            "replicate": replicates[runs].repeat(count),
            "origin": origins[runs].repeat(count),
            "time": times[kept].repeat(count),
            "species": list(stream.species) * len(runs),
            **{name: values[kept].ravel() for name, values in columns.items()},
        }
    )
    return labelled(table, stream)


def table_text(table: pd.DataFrame) -> str:
    """The two ends of a forecast's table, as text."""
    shown = shown_table(table.drop(columns=["origin", "origin_date"], errors="ignore"))
    if "time" in shown:
        shown = shown.assign(time=shown["time"].map("{:.8g}".format))
    return shown.to_string(index=False, max_rows=40, na_rep="–", float_format="{:.5g}".format)
