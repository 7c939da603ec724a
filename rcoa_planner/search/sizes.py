"""The counts that bound the search's work and memory."""

import numpy as np

# For each layer of the beam: the segments of an intent that it lasts, and the samples that judge it.
LAYERS = ((1, 3), (1, 2), (2, 4), (3, 5), (4, 6))
SEGMENTS: int = (
    sum(segments for segments, _ in LAYERS) + 1
)  # one more, for the time that has passed
MAX_TARGETS = 6  # lateral ones
MAX_BOXES = 480  # the nearest; the check still sees every obstacle


def sample_times(segment: float) -> np.ndarray:
    """The times (s) at which manoeuvres are judged, from 0 on, for segments of that many seconds."""
    steps = [segment * segments / samples for segments, samples in LAYERS for _ in range(samples)]
    return np.cumsum([0.0, *steps])
