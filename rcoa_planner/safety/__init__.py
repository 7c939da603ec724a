"""The safety layer between the solver and the command: checks, fallbacks and limits."""
