"""What the obstacles are doing: the memory of tracks, and their forecasts."""
