"""One module for each command, with `add_arguments` and `run`. They import what they need late."""
