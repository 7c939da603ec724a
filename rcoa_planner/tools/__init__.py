"""Simulation, benchmarks and the command line."""
