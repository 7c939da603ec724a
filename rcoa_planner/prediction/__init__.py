"""What each track may do: read-only hypotheses, and the scene that holds them."""
