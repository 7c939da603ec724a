import pytest
from helpers import rcoa

pytest.importorskip("commonroad_dc", reason="needs the commonroad extra")

from commonroad.common.solution import CommonRoadSolutionReader
from commonroad_dc.feasibility.solution_checker import valid_solution

from rcoa_planner.tools.commonroad.problem import Problem


def test_writes_a_solution_that_the_official_checker_accepts(capsys, data, tmp_path):
    file = data / "commonroad" / "ZAM_Tutorial-1_2_T-1.xml"
    status, (result,), _ = rcoa(capsys, "sim", file, "--solution", tmp_path / "solution.xml")
    assert (status, result["outcome"]) == (0, "ok")
    problem = Problem(file)
    assert valid_solution(
        problem.scenario,
        problem.problems,
        CommonRoadSolutionReader.open(str(tmp_path / "solution.xml")),
    )[0]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("DEU_A9-3_1_T-1", id="steps of 0.2 s"),
        pytest.param("BEL_Zaventem-4_1_T-1", id="short gap, closely followed"),
        pytest.param("ESP_Ceuta-5_1_T-1", id="wiggly centre line"),
        pytest.param("USA_Lanker-1_3_T-1", id="wandering neighbours"),
        pytest.param("HRV_Pula-27_3_T-1", id="starts on two lanelets"),
    ],
)
def test_kinds_that_once_failed(capsys, data, name):
    status, (result,), _ = rcoa(capsys, "sim", data / "commonroad" / f"{name}.xml")
    assert (status, result["distance"] > 15) == (0, True)


def test_what_is_no_scenario(capsys, tmp_path):
    (tmp_path / "a.xml").write_text("<html/>")
    status, _, said = rcoa(capsys, "sim", tmp_path / "a.xml")
    assert (status, "as a CommonRoad scenario" in said) == (2, True)
