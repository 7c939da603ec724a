"""How a parameter is declared, and how a value given for it is read."""

from __future__ import annotations

import array
import dataclasses
from typing import Any

from rcoa_planner.config.validation import number, unknown


@dataclasses.dataclass(frozen=True)
class Parameter:
    """One setting. Its type is that of its default; `live` ones may change while driving."""

    default: float | int | bool | str
    unit: str
    low: float
    high: float
    description: str
    choices: tuple[str, ...] = ()
    live: bool = False

    def read(self, name: str, value: Any) -> float | int | bool | str:
        """Return `value` in this parameter's type, or raise ValueError naming `name`."""
        if isinstance(self.default, bool):
            return read_flag(name, value)
        if isinstance(self.default, str):
            if isinstance(value, (list, tuple, array.array)) and not self.choices:
                value = ",".join(
                    str(item) for item in value[:100] if not isinstance(item, (list, dict))
                )
            if not isinstance(value, str):
                raise ValueError(f"{name} must be text, not {value!r:.60}")
            if self.choices and value.strip().lower() not in self.choices:
                raise unknown(name, value, self.choices)
            return value.strip().lower() if self.choices else value
        result = number(name, value, self.low, self.high)
        if isinstance(self.default, float):
            return result
        if not result.is_integer():
            raise ValueError(f"{name} must be a whole number, not {result:g}")
        return int(result)


def read_flag(name: str, value: Any) -> bool:
    """Return `value` as a bool, or raise ValueError."""
    text = str(value).strip().lower()
    if text not in ("true", "false"):
        raise ValueError(f"{name} must be true or false, not {value!r:.60}")
    return text == "true"


def quantity(
    default: float, unit: str, low: float, high: float, text: str, live: bool = False
) -> Any:
    """Declare a dataclass field that holds a number within [low, high]."""
    return _field(Parameter(default, unit, low, high, text, live=live))


def option(default: str | bool, text: str, *choices: str) -> Any:
    """Declare a dataclass field that holds a flag, free text, or one of `choices`."""
    return _field(Parameter(default, "", 0, 0, text, choices))


def _field(parameter: Parameter) -> Any:
    return dataclasses.field(default=parameter.default, metadata={"parameter": parameter})
