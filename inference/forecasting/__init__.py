"""Forecasts from a fit or straight from a stream, and their score on held-out time."""

from inference.forecasting.backtesting import Backtest, backtest
from inference.forecasting.ensemble import StreamForecast, forecast_stream
from inference.forecasting.projection import Forecast, forecast

__all__ = ["Backtest", "Forecast", "StreamForecast", "backtest", "forecast", "forecast_stream"]
