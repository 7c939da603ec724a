import signal

import numpy as np
import pytest
import rclpy
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import TwistStamped
from helpers import box
from lifecycle_msgs.msg import Transition
from map_msgs.msg import OccupancyGridUpdate
from nav2_msgs.action import FollowPath
from nav2_msgs.msg import SpeedLimit
from nav2_msgs.srv import ClearEntireCostmap
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from stack import NAME, Stack

from rcoa_planner.bridge import outgoing
from rcoa_planner.bridge.transforms import seconds
from rcoa_planner.msg import ObstacleTrackArray
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.ros.quick_goal import quick
from rcoa_planner.ros.subscriptions import LATCHED

CODES = FollowPath.Result


@pytest.fixture(scope="module")
def running():
    with Stack(**{"nav2.progress_timeout": 3.0, "speed.cruise": 1.5}) as stack:
        stack.bring_up()
        yield stack


@pytest.fixture
def stack(running):
    running.reset()
    running.spin(1.0)
    for heard in (running.velocities, running.driven, running.feedback, running.beats):
        heard.clear()
    yield running
    running.wait(lambda: abs(running.speed) < 0.01)
    beats = [seconds(beat.header.stamp) for beat in running.beats if beat.active]
    assert np.diff(beats).max(initial=0) < 4, "the bond lapsed"
    assert "Traceback" not in running.log(running.process)


def fails_with(stack, handle, code):
    answer = stack.result(handle)
    assert (answer.status, answer.result.error_code) == (GoalStatus.STATUS_ABORTED, code), (
        answer.result.error_msg
    )
    assert answer.result.error_msg
    stack.wait(lambda: stack.velocities and stack.velocities[-1].linear.x == 0)


def test_replans_each_second_round_a_box_and_a_corner(stack):
    stack.block(2.5, 0, 0.4, 0.4)
    answers = []
    while not (answers and answers[-1].done()):
        assert len(answers) < 30, stack.statuses[-1]
        corners = [5, 5 + 3j] if stack.place.real < 4.3 else [5 + 3j]
        answers.append(stack.follow(*corners, yaw=1.57).get_result_async())
        stack.spin(1.0, answers[-1].done)
    *replaced, last = (answer.result() for answer in answers)
    assert last.status == GoalStatus.STATUS_SUCCEEDED, last.result.error_msg
    assert {answer.status for answer in replaced} == {GoalStatus.STATUS_ABORTED}
    assert abs(stack.place - (5 + 3j)) < 0.25
    assert abs(stack.yaw - 1.57) < 0.25
    assert min(abs(p.imag) for p, _, _ in stack.driven if 2.0 < p.real < 2.7) > 0.355
    moving = np.flatnonzero([v.linear.x for v in stack.velocities])
    assert (np.diff(moving[:-10]) == 1).all(), "a new goal interrupted the drive"
    assert stack.feedback[0].distance_to_goal > 7 > 0.3 > stack.feedback[-1].distance_to_goal
    stack.spin(0.3)
    count = len(stack.velocities)
    assert not stack.spin(0.4, lambda: len(stack.velocities) > count)


def test_speed_limit_and_cancel(stack):
    stack.send(
        SpeedLimit, "speed_limit", {"percentage": True, "speed_limit": 40.0}, LATCHED
    )  # once
    stack.spin(0.7)
    handle = stack.follow(7)
    stack.wait(lambda: stack.place.real > 1.5)
    assert stack.speed == pytest.approx(0.6, abs=0.1)
    stack.feed(SpeedLimit, "speed_limit", lambda _: {"percentage": True})
    stack.wait(lambda: stack.speed > 1.2)
    handle.cancel_goal_async()
    assert stack.result(handle).status == GoalStatus.STATUS_CANCELED
    stack.wait(lambda: stack.velocities[-1].linear.x == 0)


def test_a_path_of_one_pose(stack):
    assert stack.result(stack.send_goal([0.05])).status == GoalStatus.STATUS_SUCCEEDED


def test_invalid_controller_and_path(stack):
    fails_with(stack, stack.follow(3, controller="MPPI"), CODES.INVALID_CONTROLLER)
    fails_with(stack, stack.send_goal([]), CODES.INVALID_PATH)
    fails_with(stack, stack.send_goal([0, np.nan, 1]), CODES.INVALID_PATH)


@pytest.mark.parametrize(
    ("topic", "code"),
    [("/tf", CODES.TF_ERROR), ("local_costmap/costmap", CODES.CONTROLLER_TIMED_OUT)],
)
def test_an_input_falls_silent(stack, topic, code):
    handle = stack.follow(30)
    del stack.feeds[topic]
    fails_with(stack, handle, code)


def test_no_valid_control(stack):
    fails_with(stack, stack.follow(-1.5, yaw=3.14), CODES.NO_VALID_CONTROL)


def test_no_progress(stack):
    stack.stuck = True
    fails_with(stack, stack.follow(3), CODES.FAILED_TO_MAKE_PROGRESS)


def test_patience_when_no_plan_is_safe(stack):
    stack.obstacles(box(0.6, 0, 0, 0.3, 6, vx=-1.5))
    fails_with(stack, stack.follow(5), CODES.PATIENCE_EXCEEDED)
    stack.obstacles()


def test_waiting_for_traffic_is_no_failure(stack):
    began = stack.clock()

    def train(now):
        return outgoing.tracks([box(1.0, now - began - 2.5, 1.5708, 6, 0.3, vy=1.0)], now, "odom")

    stack.feed(ObstacleTrackArray, "obstacles", train)
    stack.spin(0.5)
    assert stack.result(stack.follow(3)).status == GoalStatus.STATUS_SUCCEEDED
    assert stack.clock() - began > 6
    stack.obstacles()


def test_grid_updates_count(stack):
    del stack.feeds["local_costmap/costmap"]
    stack.send(
        OccupancyGrid,
        "local_costmap/costmap",
        outgoing.grid(Occupancy(stack.cells, 0.05, -2 - 5j), stack.clock(), "odom"),
    )
    wall = {"x": 110, "y": 20, "width": 2, "height": 160, "data": [100] * 320}
    stack.feed(
        OccupancyGridUpdate,
        "local_costmap/costmap_updates",
        lambda now: {"header": outgoing.header(now, "odom")} | wall,
    )
    stack.spin(0.7)
    fails_with(stack, stack.follow(6), CODES.FAILED_TO_MAKE_PROGRESS)
    assert 0.5 < stack.place.real < 3.5 - 0.46
    del stack.feeds["local_costmap/costmap_updates"]


def test_clearing_reaches_the_stand_alone_costmap(stack):
    calls = []
    stack.node.create_service(
        ClearEntireCostmap,
        "local_costmap/clear_entirely_costmap",
        lambda _, reply: calls.append(1) or reply,
    )
    stack.wait(
        lambda: (
            stack.call(
                ClearEntireCostmap,
                "local_costmap/clear_entirely_local_costmap",
                ClearEntireCostmap.Request(),
            )
            and calls
        )
    )


def test_deactivation_and_activation_again(stack):
    for cleanup in (False, True):
        handle = stack.follow(stack.place + 30)
        answer = handle.get_result_async()
        stack.wait(lambda: stack.speed > 0.5)
        first = stack.beats[-1]
        assert stack.transition(Transition.TRANSITION_DEACTIVATE, NAME)
        stack.wait(
            lambda answer=answer: (
                answer.done() and not stack.beats[-1].active and stack.velocities[-1].linear.x == 0
            )
        )
        assert answer.result().result.error_code == CODES.UNKNOWN
        assert not stack.follow(stack.place + 1).accepted
        assert not cleanup or stack.transition(Transition.TRANSITION_CLEANUP, NAME)
        stack.bring_up(configure=cleanup)
        assert (stack.beats[-1].id, stack.beats[-1].instance_id != first.instance_id) == (
            NAME,
            True,
        )
    assert stack.result(stack.follow(stack.place + 1.5)).status == GoalStatus.STATUS_SUCCEEDED


def test_goals_take_the_quick_way_in():
    assert quick(FollowPath) is not FollowPath


def test_stamped_velocity_and_a_slow_back_end():
    with Stack(
        **{"enable_stamped_cmd_vel": True, "solver.backend": "ipopt", "nav2.failure_tolerance": 600}
    ) as stack:
        stack.node.destroy_subscription(
            next(s for s in stack.node.subscriptions if s.topic_name == "/cmd_vel")
        )
        stamped = stack.listen(TwistStamped, "cmd_vel")
        stack.bring_up()
        assert stack.follow(3).accepted
        stack.wait(lambda: len(stamped) > 20)
        assert stamped[-1].header.frame_id == "base_link"
        assert np.median(np.diff([seconds(s.header.stamp) for s in stamped])) == pytest.approx(
            0.05, rel=0.3
        )


def test_a_dead_scanner_behind_a_live_costmap_and_a_signal_each_end_the_goal():
    with Stack(**{"inputs.grid_scans": "scan"}) as stack:
        stack.feed(LaserScan, "scan", lambda _: {})
        stack.bring_up()
        handle = stack.follow(40)
        stack.wait(lambda: stack.speed > 0.5)
        scanning = stack.feeds.pop("scan")
        fails_with(stack, handle, CODES.CONTROLLER_TIMED_OUT)
        assert "its sensor scan" in stack.result(handle).result.error_msg

        stack.feeds["scan"] = scanning
        stack.wait(lambda: abs(stack.speed) < 0.01)
        answer = stack.follow(40).get_result_async()
        stack.wait(lambda: stack.speed > 0.5)
        stack.process.send_signal(signal.SIGINT)
        stack.wait(lambda: answer.done() and stack.process.poll() is not None)
        assert (answer.result().status, stack.process.returncode) == (GoalStatus.STATUS_ABORTED, 0)


def test_an_unsafe_setting_of_the_stack_is_named_and_a_safe_one_is_not(stack):
    smoother = rclpy.create_node("velocity_smoother", context=stack.node.context)
    smoother.declare_parameter("max_velocity", [0.5, 0.0, 2.0])
    smoother.declare_parameter("velocity_timeout", 0.1)
    stack.node.executor.add_node(smoother)
    try:
        stack.wait(lambda: "max_velocity at [0.5, 0.0, 2.0]" in stack.log(stack.process))
        smoother.declare_parameter("scale_velocities", False)  # as when it is configured late
        stack.wait(lambda: "scale_velocities at False" in stack.log(stack.process))
    finally:
        stack.node.executor.remove_node(smoother)
        smoother.destroy_node()
    assert stack.log(stack.process).count("unsafe in Nav2") == 2
