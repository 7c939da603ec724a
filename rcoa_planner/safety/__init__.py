"""What stands between the solver and the wheels."""
