"""The real node drives a simulated rover: stops, a pause, and a take-over."""

import math
import time

import numpy as np
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from rcoa_planner import Command, Config, Mode, ReferencePath
from rcoa_planner.bridge import incoming, outgoing
from rcoa_planner.config.parameter_file import PRESETS
from rcoa_planner.msg import CorridorWithStops, VehicleCommand
from rcoa_planner.ros.subscriptions import LATCHED
from rcoa_planner.sim.scenario import Scenario
from rcoa_planner.sim.world import World

ROUTE = ReferencePath([(0, 0), (3, 0), (5, 0), (17, 0)], wait=[math.nan, 1.5, math.inf, math.nan])


class Rover:
    """Follows the node's commands, unless the `joystick` has a speed and a steering angle."""

    def __init__(self, rig, config):
        self.world, self.joystick = World(Scenario("day", ROUTE, (0, 0, 0, 0)), config), None
        self._began = time.time()
        rig.node.create_subscription(VehicleCommand, "vehicle_command", self._obey, 10)
        rig.feed(Odometry, "odom", self._odometry)
        rig.feed(Bool, "enabled", lambda _: {"data": self.joystick is None})

    def _odometry(self, now):
        self.world.vehicle.advance(max(now - self._began - self.world.time, 0))
        if self.joystick:
            speed, steering = self.joystick
            push = np.clip(4 * (speed - self.truth.vx), -2, 1.5)
            self.world.send(Command(steering, 0, 0, push / 40, push, speed))
        return outgoing.odometry(self.world.odometry(), now, "odom")

    def _obey(self, message):
        if self.joystick is None:
            self.world.send(incoming.command(message))

    @property
    def truth(self):
        return self.world.plant.truth()


def test_stops_a_pause_and_a_take_over(rig):
    def call(name):
        assert rig.call(Trigger, f"rcoa_planner/{name}", Trigger.Request()).success

    config = Config.load("rover", {"inputs.enabled": "enabled"})
    rig.planner(config.changed() | {"inputs.require_response": True})
    rig.obstacles()
    rig.expect("no path")
    rover = Rover(rig, config)
    rig.send(CorridorWithStops, "corridor_with_stops", outgoing.corridor(ROUTE, 0, "odom"), LATCHED)

    rig.expect("s more")
    halted = time.time()
    assert abs(rover.truth.x - 3) < 0.2
    rig.wait(lambda: rover.truth.x > 3.3)
    assert time.time() - halted > 1.5
    rig.expect("until resume")
    assert not rig.spin(2.5, lambda: abs(rover.truth.x - 5) > 0.2)
    call("resume")

    rig.wait(lambda: rover.truth.x > 6)
    call("pause")
    rig.wait(lambda: rover.truth.vx < 0.02)
    assert rig.expect("Paused").mode == Mode.YIELDING
    assert not rig.spin(1, lambda: abs(rover.truth.vx) > 0.1)
    call("resume")

    rig.wait(lambda: rover.truth.vx > 0.8)
    rover.joystick = 0.7, 0.25
    rig.expect("not enabled")
    rig.wait(lambda: rover.truth.y > 0.4)
    rover.joystick = 0.0, 0.0
    rig.wait(lambda: rover.truth.vx < 0.02)
    assert all("not enabled" in status.reason for status in rig.statuses[-5:])
    rover.joystick, left = None, rover.truth.x
    assert not rig.spin(2, lambda: rover.truth.vx > 1) and rover.truth.x > left + 0.3
    rig.expect("Arrived")
    assert abs(complex(rover.truth.x - 17, rover.truth.y)) < 0.2


def test_the_inertia_follows_a_later_parameter_file(rig, tmp_path):
    (tmp_path / "load.yaml").write_text("/**: {ros__parameters: {vehicle: {mass: 120.0}}}")
    files = (
        "--params-file",
        str(PRESETS / "rover.yaml"),
        "--params-file",
        str(tmp_path / "load.yaml"),
    )
    rig.process = rig.start("planner_node", {}, *files)
    request = GetParameters.Request(names=["vehicle.yaw_inertia"])
    (value,) = rig.call(GetParameters, "rcoa_planner/get_parameters", request).values
    assert value.double_value == 12.2
