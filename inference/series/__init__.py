"""The rules for a time series that every method shares: gaps, dates, missing values, seasons."""
