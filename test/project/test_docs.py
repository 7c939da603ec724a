"""Run this file to write the parameter reference anew."""

import re
from pathlib import Path

import yaml

from rcoa_planner import Planner, ReferencePath, VehicleState
from rcoa_planner.config import PARAMETERS, Config
from rcoa_planner.tools.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "parameters.md"
MARK = "<!-- From here on, written by test/project/test_docs.py -->\n"


def parameter_page():
    lines = [PAGE.read_text().partition(MARK)[0] + MARK]
    small = Config.load("f1tenth").values()

    def shown(value):
        return (
            f"{value:g}"
            if isinstance(value, float)
            else str(value).lower()
            if isinstance(value, bool)
            else value
        )

    lines += ["| name | sedan | f1tenth | allowed | meaning |", "|---|---|---|---|---|"]
    for name, p in PARAMETERS.items():
        allowed = ", ".join(p.choices) or (
            f"{p.low:g} to {p.high:g} {p.unit}".strip() if p.high else ""
        )
        lines.append(
            f"| `{name}` | {shown(p.default)} | {shown(small[name])} | {allowed} |"
            f" {p.description}{' Live.' * p.live} |"
        )
    return "\n".join([*lines, ""])


def test_parameter_reference_is_current():
    assert PAGE.read_text() == parameter_page()


def test_links_lead_somewhere():
    for page in [PAGE.parents[1] / "README.md", *PAGE.parent.glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{page.name}: {name}#{anchor}"


def test_examples_run(capsys, tmp_path):
    def example(page, language):
        return (PAGE.parent / page).read_text().split(f"```{language}\n")[1].split("```")[0]

    exec(example("interface.md", "python"))
    assert "AVOIDING" in capsys.readouterr().out
    for command, page in (("sim", "simulator.md"), ("solve", "paper.md")):
        (tmp_path / "example.yaml").write_text(example(page, "yaml"))
        assert main([command, str(tmp_path / "example.yaml")]) == 0


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (PAGE.parent / page).read_text(), re.DOTALL)


def test_each_stacks_recipe_is_a_parameter_file(tmp_path):
    kinds = []
    for text in blocks("stacks.md", "yaml"):
        (tmp_path / "stack.yaml").write_text(text)
        kinds.append(Config.load(["f1tenth", tmp_path / "stack.yaml"]).outputs.command_type)
    assert kinds == ["ackermann", "twist", "carla"]


def test_the_vesc_recipe_keeps_the_steering_within_that_drivers_limits():
    text = (PAGE.parent / "stacks.md").read_text()
    vesc, gym = map(yaml.safe_load, re.findall(r"`(vehicle: \{.*?\})`", text))
    planner = Planner(Config.load("f1tenth", vesc))
    planner.set_path(ReferencePath([(0, 0), (1, 0), (1, -5)]))
    plans = [planner.step(VehicleState(k / 20, 0.5, 0.0, 0.0, 1.0, 0.0, 0.0), []) for k in range(8)]
    assert 0.25 < max(abs(plan.command.steering_angle) for plan in plans) <= 0.263
    assert Config.load("f1tenth", gym).vehicle.base_link_to_cg == 0


if __name__ == "__main__":
    PAGE.write_text(parameter_page())
