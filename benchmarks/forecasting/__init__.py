"""How well forecasts do. Run `peers`, `calibration`, `change`, `members` or `speed`."""
