"""What was and what would be: backtests, comparisons, replays, actuals, and the series check."""
