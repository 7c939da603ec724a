"""Whether this install has its compiled modules."""

from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec

NOT_COMPILED = (
    "the planner is not compiled. To build it, install a C compiler and Cython (apt install"
    " build-essential cython3 python3-dev), and run colcon build or pip install again"
)


def is_compiled() -> bool:
    """Return whether the modules are compiled. They are built together, so only one is checked."""
    found = find_spec("rcoa_planner.safety.check")
    return found is not None and str(found.origin).endswith(tuple(EXTENSION_SUFFIXES))
