"""What the compiled modules share: typed arrays, and arithmetic in the plane."""
