"""Detects and tracks obstacles, and forecasts their motion."""
