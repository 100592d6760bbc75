"""Forecasts from a fit, and their score on time that the fit has not seen."""

from inference.forecasting.backtesting import Backtest, backtest
from inference.forecasting.projection import Forecast, forecast

__all__ = ["Backtest", "Forecast", "backtest", "forecast"]
