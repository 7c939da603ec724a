"""Run this file to write the parameter reference anew."""

import itertools
from pathlib import Path

from rcoa_planner.config import PARAMETERS, Config

PAGE = Path(__file__).parents[2] / "docs" / "parameters.md"
MARK = "<!-- From here on, written by test/project/test_docs.py -->\n"


def parameter_page():
    lines, small = [PAGE.read_text().partition(MARK)[0] + MARK], Config.load("f1tenth").values()

    def shown(value):
        return f"{value:g}" if isinstance(value, float) else str(value).lower()

    for group, names in itertools.groupby(PARAMETERS, lambda name: name.rpartition(".")[0]):
        lines += [f"## {group}\n\n{getattr(Config(), group).__doc__}\n" if group else "## Others\n"]
        lines += ["| name | sedan | f1tenth | allowed | meaning |", "|---|---|---|---|---|"]
        for name in names:
            p = PARAMETERS[name]
            allowed = ", ".join(p.choices) or (
                f"{p.low:g} to {p.high:g} {p.unit}".strip() if p.high else ""
            )
            lines.append(
                f"| `{name}` | {shown(p.default)} | {shown(small[name])} | {allowed} |"
                f" {p.description}{' Live.' * p.live} |"
            )
        lines.append("")
    return "\n".join(lines)


def test_parameter_reference_is_current():
    assert PAGE.read_text() == parameter_page()


if __name__ == "__main__":
    PAGE.write_text(parameter_page())
