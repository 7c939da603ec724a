"""Paths, roads and their Frenet frames, and detours through a grid."""
