from xml.etree import ElementTree

import pytest
import yaml

from rcoa_planner import Config
from rcoa_planner.bridge.costmap import costmap_parameters
from rcoa_planner.bridge.nav2_needs import COSTMAPS, needs
from rcoa_planner.bridge.nav2_stack import Stack
from rcoa_planner.bridge.nav2_tree import fit_tree
from rcoa_planner.config import given_values
from rcoa_planner.vehicle.car import Car

COSTMAP = """
      robot_radius: 0.2
      robot_base_frame: chassis
      width: 3
      height: 3
      resolution: 0.05
      plugins: [seen, halo]
      zones: {enabled: KEEPOUT_ZONE_ENABLED}
      halo: {plugin: "nav2_costmap_2d::InflationLayer", inflation_radius: 0.3}
      seen:
        observation_sources: front
        front: {topic: scan, clearing: true, obstacle_max_range: 2.5, raytrace_max_range: 3.0}
"""
ROUND_ROBOT = f"""
bt_navigator:
  ros__parameters: {{default_server_timeout: 20}}
controller_server:
  ros__parameters:
    controller_plugins: [Drive]
    goal_checker_plugins: [near]
    near: {{xy_goal_tolerance: 0.1, yaw_goal_tolerance: 0.5}}
planner_server:
  ros__parameters:
    planner_plugins: [Grid, Old, Hybrid, Other]
    Grid: {{plugin: "nav2_navfn_planner::NavfnPlanner"}}
    Old: {{plugin: nav2_theta_star_planner/ThetaStarPlanner}}
    Hybrid: {{plugin: "nav2_smac_planner::SmacPlannerHybrid", minimum_turning_radius: 50.0}}
    Other: {{plugin: "mine::Planner"}}
velocity_smoother:
  ros__parameters: {{max_velocity: [0.5, 0.0, 2.0], smoothing_frequency: 10.0}}
local_costmap:
  local_costmap:
    ros__parameters: {COSTMAP}
global_costmap:
  global_costmap:
    ros__parameters: {COSTMAP}
"""
LOCAL = COSTMAPS[0]


@pytest.fixture
def fit(tmp_path):
    def stack(text=ROUND_ROBOT, preset="f1tenth", root=""):
        (tmp_path / "nav2.yaml").write_text(text)
        return Stack(tmp_path / "nav2.yaml", Car(Config.load([preset, "nav2"])), root)

    return stack


@pytest.mark.parametrize("preset", ["f1tenth", "rover", "cart", "sedan"])
def test_a_round_robots_file_is_fitted_to_the_car(fit, preset):
    stack, car = fit(preset=preset), Car(Config.load([preset, "nav2"]))
    for need in needs(car):
        assert need.complaint(need.default)
        assert not need.complaint(stack.nodes[need.node][need.name])
        assert any(line.startswith(f"{need.node}: {need.name} was") for line in stack.changes)
    fastest, _, turning = stack.nodes["velocity_smoother"]["max_velocity"]
    assert min(fastest, turning * car.turning_radius) > car.config.speed.cruise
    local, stop = stack.nodes[LOCAL], car.config.speed.cruise**2 / (2 * car.comfort_deceleration)
    assert min(local["width"] / 2, local["seen.front.obstacle_max_range"]) > stop
    assert local["width"] / local["resolution"] < 350
    assert local["halo.inflation_radius"] > car.nose
    assert local["zones.enabled"] is True
    assert local["seen.observation_sources"] == "front front_open"
    assert (local["seen.front_open.topic"], local["seen.front_open.marking"]) == ("scan", False)
    assert stack.nodes["planner_server"]["Grid.minimum_turning_radius"] > car.turning_radius


def test_only_planners_that_ignore_the_turning_radius_are_replaced(fit):
    planners = fit().nodes["planner_server"]
    assert [planners[f"{name}.plugin"] for name in ("Grid", "Old", "Other")] == [
        "nav2_smac_planner::SmacPlannerHybrid",
        "nav2_smac_planner/SmacPlannerHybrid",
        "mine::Planner",
    ]
    assert planners["Hybrid.minimum_turning_radius"] == 50
    assert "Hybrid.motion_model_for_search" not in planners


@pytest.mark.parametrize(
    ("footprint", "is_kept"),
    [
        ("[[.6, .2], [.6, -.2], [-.2, -.2], [-.2, .2]]", True),
        ("[[.3, .2], [.3, -.2], [-.3, 0]]", False),
    ],
)
def test_a_footprint_stays_if_it_covers_the_car(fit, footprint, is_kept):
    stack = fit(ROUND_ROBOT.replace("robot_radius: 0.2", f'footprint: "{footprint}"'))
    assert (stack.nodes[LOCAL]["footprint"] == footprint) == is_kept


def test_the_planner_takes_over_the_old_controllers_settings_unless_its_own_file_has_them(fit):
    stack, given = fit(), given_values(["f1tenth", "nav2"]) | {"goal.heading_tolerance": 0.2}
    costmap = costmap_parameters(stack.nodes[LOCAL], Car(Config.load("f1tenth")), "")
    config = Config.load("sedan", stack.controller(given, costmap))
    assert (config.nav2.controller_id, config.nav2.base_frame) == ("Drive", "chassis")
    assert (config.goal.position_tolerance, config.goal.heading_tolerance) == (0.1, 0.2)
    assert (config.inputs.scans, config.actuator.delay) == ("/scan", 0.1)
    assert config.recovery.max_reverse > 1
    assert "controller_server: inputs.scans is /scan" in stack.changes


def test_the_velocity_passes_through_whichever_of_smoother_and_monitor_there_are(fit):
    monitor = "collision_monitor: {ros__parameters: {cmd_vel_in_topic: raw}}"
    rough = ROUND_ROBOT.replace("velocity_smoother", "unused")
    texts = ROUND_ROBOT + monitor, ROUND_ROBOT, rough + monitor, rough
    assert [fit(text).velocity_topics() for text in texts] == [
        ("cmd_vel_nav", "raw"),
        ("cmd_vel_nav", "cmd_vel"),
        ("raw", "raw"),
        ("cmd_vel", "cmd_vel"),
    ]


@pytest.mark.parametrize("under", ["r1", "/r1", "/**"])
def test_a_file_under_a_namespace_reads_the_same(fit, under):
    nested = yaml.safe_dump({under: yaml.safe_load(ROUND_ROBOT)})
    assert fit(nested, root="/r1").nodes == fit(root="/r1").nodes


def test_a_tree_loses_its_spin_and_the_users_file_stays(fit, tmp_path):
    tree = '<root><BehaviorTree><RoundRobin><Spin spin_dist="1"/><Wait/></RoundRobin></BehaviorTree></root>'
    (tmp_path / "mine.xml").write_text(tree)
    stock = tmp_path / "navigate_through_poses_w_replanning_and_recovery.xml"
    stock.write_text(tree)
    stack = fit(
        ROUND_ROBOT.replace("20}", f"20, default_nav_to_pose_bt_xml: {tmp_path}/mine.xml}}")
    )
    stack.fit_trees(tmp_path, tmp_path)
    for name in ("to_pose", "through_poses"):
        written = ElementTree.parse(stack.nodes["bt_navigator"][f"default_nav_{name}_bt_xml"])
        assert [(e.tag, e.attrib) for e in written.find(".//RoundRobin")] == [
            ("AlwaysFailure", {}),
            ("Wait", {}),
        ]
    assert (tmp_path / "mine.xml").read_text() == tree
    with pytest.raises(ValueError, match=r"navigate_to_pose.*xml must be a behaviour tree"):
        fit().fit_trees(tmp_path, tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("planner_server", "planer_server", "it lacks planner_server"),
        ("[0.5, 0.0, 2.0]", "0.5", r"max_velocity must be like \[0.5"),
        ("width: 3", "width: wide", "width must be"),
    ],
)
def test_a_wrong_file_is_named(fit, old, new, says):
    with pytest.raises(ValueError, match=says):
        fit(ROUND_ROBOT.replace(old, new))


def test_a_deeply_nested_tree_is_refused(tmp_path):
    (tmp_path / "deep.xml").write_text("<a>" * 5000 + "</a>" * 5000)
    with pytest.raises(ValueError, match="nested at most"):
        fit_tree(tmp_path / "deep.xml", tmp_path / "out.xml")


def test_a_tree_recovers_from_an_occupied_start_and_keeps_its_includes(tmp_path):
    (tmp_path / "in.xml").write_text(
        '<root><include path="more.xml"/><BehaviorTree>'
        '<Condition ID="WouldAPlannerRecoveryHelp" error_code="{why}"/></BehaviorTree></root>'
    )
    assert fit_tree(tmp_path / "in.xml", tmp_path / "out.xml") == [
        "recovers from an occupied start"
    ]
    written = ElementTree.parse(tmp_path / "out.xml")
    asked, added = written.find("BehaviorTree/Fallback")
    assert asked.attrib == {"ID": "WouldAPlannerRecoveryHelp", "error_code": "{why}"}
    assert (added.tag, added.get("code")) == ("ScriptCondition", "(why == 205) || (why == 305)")
    assert written.find("include").get("path") == str(tmp_path / "more.xml")


def test_amcls_noise_is_lowered_only_where_it_was_never_tuned(fit):
    amcl = fit(ROUND_ROBOT + "amcl: {ros__parameters: {alpha1: 0.2, alpha2: 0.3}}").nodes["amcl"]
    assert amcl["alpha1"] == amcl["alpha3"] < 0.2 < amcl["alpha2"]


def test_substitutions_are_resolved_in_lists_too(tmp_path):
    (tmp_path / "nav2.yaml").write_text(ROUND_ROBOT.replace("20}", "20, trees: [$(a)/b, c]}"))
    stack = Stack(tmp_path / "nav2.yaml", Car(Config()), "", str.upper)
    assert stack.nodes["bt_navigator"]["trees"] == ["$(A)/B", "c"]
