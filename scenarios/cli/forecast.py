"""``foodweb forecast``."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from inference.showing.findings import Findings
from scenarios.cli.command import PERIOD, Files, OptionGroup, option, period
from scenarios.cli.fit import OBSERVATION
from scenarios.cli.reading import ReadingOptions
from scenarios.cli.terminal import progress_bar

_option = partial(option, "The forecast")


@dataclass(frozen=True)
class ForecastOptions(OptionGroup):
    """How far to forecast, and how to test it."""

    horizon: Annotated[
        int | None, _option("--horizon", "N", "Samples to forecast; by default 10.")
    ] = None
    season: Annotated[
        Any, _option("--season", "PERIOD", f"A season's period, {PERIOD}.", parser=period)
    ] = None
    hold_out: Annotated[
        float | None,
        _option("--hold-out", "SHARE", "Test the forecast on this last share; by default 0.25."),
    ] = None
    observation: Annotated[str | None, _option("--observation", "NAME", OBSERVATION)] = None


def forecast(files: Files, *, options: ForecastOptions, reading: ReadingOptions) -> Findings:
    """Forecast a table of abundances, and say how well that works on its past."""
    from inference import forecast_stream
    from inference.showing.result import findings_of

    stream = reading.load(files)
    with progress_bar("Forecasting", 100) as advance:
        made = forecast_stream(stream, **options.given(), progress=advance)
    return findings_of(made)
