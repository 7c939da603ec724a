"""The parameters, their files, and the checks of what users give."""

from rcoa_planner.config.settings import (
    PARAMETERS,
    ROS_PARAMETERS,
    Config,
    given_values,
    read_value,
)

__all__ = ["PARAMETERS", "ROS_PARAMETERS", "Config", "given_values", "read_value"]
