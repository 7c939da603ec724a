"""Solvers for staged problems, and the cache of their compiled code."""
