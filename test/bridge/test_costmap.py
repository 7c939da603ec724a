import pytest

from rcoa_planner import Config
from rcoa_planner.bridge.costmap import costmap_parameters, read_costmap, with_sensors
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.vehicle.car import Car

DEFAULT = PRESETS / "nav2" / "costmap.yaml"
STACK = """
local_costmap:
  local_costmap:
    ros__parameters:
      update_frequency: 5.0
      publish_frequency: 0.0
      width: 3
      filters: []
      zones: {enabled: KEEPOUT_ZONE_ENABLED}
      plugins: [voxels, idle]
      voxels:
        observation_sources: front depth eraser
        front: {topic: <robot_namespace>/scan, obstacle_max_range: 2.5}
        depth: {topic: /camera/points, data_type: PointCloud2}
        eraser: {topic: wide, marking: false}
      idle: {enabled: false, observation_sources: rear}
"""


@pytest.mark.parametrize(("preset", "stopping"), [("f1tenth", 2), ("sedan", 18)])
def test_the_default_fits_the_car_and_hears_its_own_scanner(preset, stopping):
    made = costmap_parameters(read_costmap(DEFAULT), Car(Config.load(preset)), "/r1")
    assert min(made["width"] / 2, made["obstacle_layer.scan.obstacle_max_range"]) > stopping
    assert made["width"] / made["resolution"] < 350
    assert with_sensors({}, made) == {"inputs.scans": "/r1/scan", "inputs.clouds": ""}


def test_the_file_of_a_whole_stack(tmp_path):
    (tmp_path / "nav2.yaml").write_text(STACK)
    made = costmap_parameters(read_costmap(tmp_path / "nav2.yaml"), Car(Config()), "/r1")
    assert (made["width"], made["voxels.front.obstacle_max_range"]) == (3, 2.5)
    assert made["zones.enabled"] is True
    assert made["publish_frequency"] > made["update_frequency"]
    assert "filters" not in made
    assert [*with_sensors({}, made).values()] == ["/r1/scan", "/camera/points"]
    made["voxels.depth.expected_update_rate"] = 0.5
    assert [*with_sensors({}, made).values()] == ["", "/camera/points"]


def test_a_file_without_the_section_is_named():
    with pytest.raises(ValueError, match=r"sedan\.yaml must have local_costmap"):
        read_costmap(PRESETS / "sedan.yaml")


@pytest.mark.parametrize(
    ("given", "read", "watched"),
    [
        ({"inputs.scans": "rear"}, "rear", "/scan"),
        ({"inputs.scans": ""}, "", "/scan"),
        ({"inputs.grid_scans": "front"}, "front", None),
    ],
)
def test_the_vehicles_file_chooses_other_sensors(given, read, watched):
    values = with_sensors(given, costmap_parameters(read_costmap(DEFAULT), Car(Config()), ""))
    assert (values["inputs.scans"], values.get("inputs.grid_scans")) == (read, watched)
