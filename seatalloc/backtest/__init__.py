"""The backtest step."""
