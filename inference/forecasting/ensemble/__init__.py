"""Forecasts straight from a stream, by several models weighed on how they forecast its past."""

from inference.forecasting.ensemble.api import forecast_stream
from inference.forecasting.ensemble.result import StreamForecast

__all__ = ["StreamForecast", "forecast_stream"]
