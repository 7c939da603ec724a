"""A run as one page, or as an animation."""
