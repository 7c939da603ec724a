"""The planner's parameters on a ROS node."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)

from rcoa_planner.config import PARAMETERS, ROS_PARAMETERS, Config, read_value
from rcoa_planner.config.derived import DERIVED
from rcoa_planner.config.parameter import Parameter
from rcoa_planner.config.settings import given_values, in_our_names, laid_over


def _descriptor(parameter: Parameter) -> ParameterDescriptor:
    unit = f" [{parameter.unit}]" if parameter.unit else ""
    rules = [f"One of {', '.join(parameter.choices)}."] if parameter.choices else []
    rules.append("May change while running." if parameter.live else "Read at configure.")
    # Dynamic typing lets 10 stand for 10.0.
    descriptor = ParameterDescriptor(
        description=parameter.description + unit,
        additional_constraints=" ".join(rules),
        dynamic_typing=True,
    )
    if type(parameter.default) is float:
        descriptor.floating_point_range = [
            FloatingPointRange(from_value=float(parameter.low), to_value=float(parameter.high))
        ]
    elif type(parameter.default) is int:
        descriptor.integer_range = [
            IntegerRange(from_value=int(parameter.low), to_value=int(parameter.high), step=1)
        ]
    return descriptor


def _derived_in(files: list[str], values: dict[str, Any], single: set[str]) -> dict[str, Any]:
    """Return what follows from the files' order, which ROS loses when it merges them into `values`."""
    with contextlib.suppress(ValueError):  # ROS has read them, so its own reading stands
        last = {n: value for n, value in values.items() if n in single or n not in DERIVED}
        layered = laid_over(given_values(files), last)
        return {name: layered[name] for name in DERIVED if name in layered and name in values}
    return {}


class NodeParameters:
    """Declares all parameters. A bad start-up value makes `config` raise, and the node lives on."""

    def __init__(self, node: Any, own: tuple[str, ...] = ()) -> None:
        self._node = node
        self._refused: dict[str, str] = {}
        self.on_change: Callable[[dict[str, Any]], None] | None = None  # set while configured
        # Nav2 changed its default with Kilted.
        values = {"enable_stamped_cmd_vel": os.environ.get("ROS_DISTRO", "") >= "kilted"}
        # rclpy has no public way to list overrides that were never declared.
        given = {name: item.value for name, item in node._parameter_overrides.items()}
        options = list(itertools.pairwise(sys.argv))
        files = [value for flag, value in options if flag == "--params-file"]
        single = {v.partition(":=")[0].split(":")[-1] for f, v in options if f in ("-p", "--param")}
        if files and not given.keys() - single:
            self._refused["--params-file"] = (
                f"--params-file {', '.join(files)} has no parameter for the node"
                f" {node.get_fully_qualified_name()}; begin it with '/**:' and 'ros__parameters:'"
            )
        try:
            given = in_our_names(given, {})
        except ValueError as error:
            self._refused["wheel_base"] = str(error)
        for name, value in given.items():
            try:
                if name not in own and not name.startswith(ROS_PARAMETERS):
                    values[name] = read_value(name, value)
            except ValueError as error:
                self._refused.setdefault(name, str(error))
        values = laid_over({}, values | _derived_in(files, values, single))
        for name, parameter in PARAMETERS.items():
            node.declare_parameter(
                name,
                values.get(name, parameter.default),
                _descriptor(parameter),
                ignore_override=True,
            )
        node.add_on_set_parameters_callback(self._on_set)

    def config(self) -> Config:
        """The present values, or raise ValueError."""
        if self._refused:
            raise ValueError("; ".join(self._refused.values()))
        return Config().replace({name: self._node.get_parameter(name).value for name in PARAMETERS})

    def _on_set(self, given: list[Any]) -> SetParametersResult:
        try:
            changes = {p.name: read_value(p.name, p.value) for p in given if p.name in PARAMETERS}
            if self.on_change and changes:
                self.on_change(changes)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for name in changes:
            self._refused.pop(name, None)
        return SetParametersResult(successful=True)
