"""Tyres, vehicle models and what follows from their parameters."""
