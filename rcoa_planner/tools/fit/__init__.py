"""Measures a vehicle from a recording of its commands and its odometry."""
