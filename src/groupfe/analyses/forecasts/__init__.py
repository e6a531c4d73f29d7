"""Out-of-sample forecasts: their windows, their methods and their scores."""
