"""What stands round the node in a Nav2 stack: a navigator, a lifecycle manager, TF and a car."""

import cmath
import itertools
import math
import time

import numpy as np
from bond.msg import Status
from geometry_msgs.msg import Twist
from helpers import state
from lifecycle_msgs.msg import Transition
from nav2_msgs.action import FollowPath
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from rig import Rig
from tf2_msgs.msg import TFMessage

from rcoa_planner.bridge import outgoing
from rcoa_planner.config import given_values
from rcoa_planner.msg import PlannerStatus
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.ros.messages import filled
from rcoa_planner.ros.subscriptions import LATCHED

NAME = "controller_server"
SHIFT, TURN = 40 - 7j, 2.0  # odom, as seen from map


def transform(time, parent, child, shift, yaw):
    pose = outgoing.pose(shift.real, shift.imag, yaw)
    return {
        "header": outgoing.header(time, parent),
        "child_frame_id": child,
        "transform": {"translation": pose["position"], "rotation": pose["orientation"]},
    }


class Stack(Rig):
    """The car is a kinematic 1:10 bicycle that takes cmd_vel. Tests give places in odom."""

    def __init__(self, **parameters):
        super().__init__()
        self.statuses = self.listen(PlannerStatus, f"{NAME}/status")
        self.velocities, self.beats = self.listen(Twist, "cmd_vel"), self.listen(Status, "bond")
        self.client = ActionClient(self.node, FollowPath, "follow_path")
        self.callback(self.client.destroy)
        self.feedback, self.driven, self._ticks = [], [], 0
        self.reset()
        self.process = self.start(
            "planner_node", given_values(["f1tenth", "nav2"]) | parameters, "-r", f"__node:={NAME}"
        )
        self.node.create_timer(0.02, self._move)

    def reset(self):
        self.place = 0j
        self.yaw = 0.0
        self.speed = 0.0
        self._time = time.time()
        self.stuck = False
        self.cells = np.zeros((200, 200), bool)
        self.feed(
            TFMessage,
            "/tf",
            lambda now: {"transforms": [transform(now + 0.5, "map", "odom", SHIFT, TURN)]},
        )
        self.feed(OccupancyGrid, "local_costmap/costmap", self._costmap, LATCHED)

    def _costmap(self, now):
        self._ticks = self._ticks + 1
        return (
            outgoing.grid(Occupancy(self.cells, 0.05, -2 - 5j), now, "odom")
            if self._ticks % 4 == 0
            else None
        )

    def block(self, x, y, length, width):
        self.cells[
            round((y - width / 2 + 5) * 20) : round((y + width / 2 + 5) * 20),
            round((x - length / 2 + 2) * 20) : round((x + length / 2 + 2) * 20),
        ] = True

    def _move(self):
        now = time.time()
        wanted = self.velocities[-1] if self.velocities else Twist()
        step, self._time = min(now - self._time, 0.1), now
        self.speed = (
            0.0
            if self.stuck
            else self.speed
            + float(np.clip((wanted.linear.x - self.speed) / 0.08, -6, 4)) * min(step, 0.08)
        )
        rate = self.speed * wanted.angular.z / wanted.linear.x if wanted.linear.x else 0.0
        self.place += cmath.rect(self.speed * step, self.yaw + rate * step / 2)
        self.yaw += rate * step
        self.driven.append((self.place, self.yaw, self.speed))
        # As on many robots, the odometry message has drifted, and TF has the pose that counts.
        self.send(
            Odometry,
            "odom",
            outgoing.odometry(state(x=3, y=3, vx=self.speed, yaw_rate=rate), now, "odom"),
        )
        self.send(
            TFMessage,
            "/tf",
            {"transforms": [transform(now, "odom", "base_link", self.place, self.yaw)]},
        )

    def bring_up(self, configure=True):
        assert not configure or self.transition(Transition.TRANSITION_CONFIGURE, NAME), self.log(
            self.process
        )
        self.beats.clear()
        assert self.transition(Transition.TRANSITION_ACTIVATE, NAME)
        assert self.lifecycle_state(NAME) == "active"
        self.wait(lambda: self.beats and self.beats[-1].active and self.client.server_is_ready())
        self.spin(1.0)

    def follow(self, *corners, yaw=0.0, controller="FollowPath"):
        """Send a path as NavFn makes them, and return the goal's handle."""
        ends = [self.place, *corners]
        points = np.concatenate(
            [
                np.linspace(a, b, math.ceil(abs(b - a) / 0.025) + 1)
                for a, b in itertools.pairwise(ends)
            ]
            or [[]]
        )
        return self.send_goal(points, yaw, controller)

    def send_goal(self, points, yaw=0.0, controller="FollowPath"):
        points = np.round((SHIFT + np.asarray(points) * cmath.rect(1, TURN)) * 40) / 40
        poses = [{"pose": {"position": outgoing.point(p.real, p.imag)}} for p in points]
        if poses:
            poses[-1]["pose"] = outgoing.pose(points[-1].real, points[-1].imag, yaw + TURN)
        fields = {
            "path": {"header": outgoing.header(0, "map"), "poses": poses},
            "controller_id": controller,
        }
        sent = self.client.send_goal_async(
            filled(FollowPath.Goal(), fields), lambda m: self.feedback.append(m.feedback)
        )
        self.wait(sent.done)
        return sent.result()

    def result(self, handle):
        answer = handle.get_result_async()
        self.wait(answer.done)
        return answer.result()
