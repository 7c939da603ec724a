"""Reads users' files: text, tables and waypoints."""
