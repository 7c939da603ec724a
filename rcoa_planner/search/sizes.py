"""The counts that bound the search's work and memory."""

import numpy as np

# For each layer of the beam: how many segments it lasts, and at how many samples it is costed.
LAYERS = ((1, 3), (1, 2), (2, 4), (3, 5), (4, 6))
SEGMENTS: int = (
    sum(segments for segments, _ in LAYERS) + 1
)  # one more, because part of the first segment may have elapsed
MAX_TARGETS = 6  # lateral targets
MAX_BOXES = 480  # the nearest boxes are kept; the check still sees every obstacle


def sample_times(segment: float) -> np.ndarray:
    """Return the times (s, from 0) at which manoeuvres are costed. `segment` is in s."""
    steps = [segment * segments / samples for segments, samples in LAYERS for _ in range(samples)]
    return np.cumsum([0.0, *steps])
