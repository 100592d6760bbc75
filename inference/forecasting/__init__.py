"""Forecasts from a fit or straight from a stream, and their score on held-out time."""

from inference.forecasting.findings import forecast_findings
from inference.forecasting.from_fit import backtest, forecast
from inference.forecasting.from_stream import forecast_stream
from inference.forecasting.result import Forecast

__all__ = ["Forecast", "backtest", "forecast", "forecast_findings", "forecast_stream"]
