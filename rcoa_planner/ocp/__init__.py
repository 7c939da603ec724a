"""Optimal control problems, written once for every solver."""
