"""A simulated car on ROS: it plays a scenario against whichever planner answers."""

from __future__ import annotations

import json
import sys

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from rcoa_planner.bridge import incoming, outgoing
from rcoa_planner.bridge.topics import GRID_TOPIC, SCAN_TOPICS, path_topic
from rcoa_planner.msg import Corridor, CorridorWithStops, ObstacleTrackArray, VehicleCommand
from rcoa_planner.plan import Command
from rcoa_planner.ros import process
from rcoa_planner.ros.messages import publish
from rcoa_planner.ros.parameters import NodeParameters
from rcoa_planner.ros.subscriptions import LATCHED
from rcoa_planner.ros.ticker import ros_time
from rcoa_planner.sim.run import verdict
from rcoa_planner.sim.scenario import load_scenario
from rcoa_planner.sim.world import World

FRAME = "odom"
_TICK = 0.02  # s between odometry messages
_TRACKS_EVERY, _SCANS_EVERY = 5, 3  # ticks between track messages, and between scans
_WATCHDOG = 3  # periods without a command, after which the car brakes by itself


class SimulatorNode(Node):
    """Runs the simulated world, which is paused until the first command to move.

    Under use_sim_time, this node publishes /clock.
    """

    def __init__(self) -> None:
        super().__init__("rcoa_simulator")
        scenario = load_scenario(self.declare_parameter("scenario", "slalom").value)
        self._config = NodeParameters(self, own=("scenario",)).config()
        self._world = World(scenario.fitted(self._config), self._config)
        self._ticks, self._listened_to = 0, 0
        self._driving_since: float | None = None
        self._command = Command()
        self._commanded_at = 0.0
        self._told = False

        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._tracks = self.create_publisher(ObstacleTrackArray, "obstacles", 10)
        kind = Corridor if scenario.path.wait is None else CorridorWithStops
        self._corridor = self.create_publisher(kind, path_topic(scenario.path), LATCHED)
        self._grid = self.create_publisher(OccupancyGrid, GRID_TOPIC, LATCHED)
        self._scans = {
            topic: self.create_publisher(LaserScan, topic, 10)
            for topic in SCAN_TOPICS[: len(scenario.lasers)]
        }
        self._has_tracker = not scenario.lasers or any(actor.tracked for actor in scenario.actors)
        self._result = self.create_publisher(String, "~/result", LATCHED)
        simulated = self.get_parameter("use_sim_time").value
        self._clock_out = self.create_publisher(ClockMessage, "/clock", 10) if simulated else None
        self.create_subscription(VehicleCommand, "vehicle_command", self._hear, 10)
        publish(self._corridor, outgoing.corridor(scenario.path, 0.0, FRAME))
        self.create_timer(_TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _now(self) -> float:
        return self._ticks * _TICK if self._clock_out else ros_time(self)

    def _catch_up(self) -> float:
        now = self._now()
        if self._driving_since is not None:
            self._world.advance(min(now - self._driving_since - self._world.time, 1.0))
        return now

    def _hear(self, message: VehicleCommand) -> None:
        self._commanded_at = self._catch_up()
        self._command = incoming.command(message)
        if self._driving_since is None and message.speed:
            self._driving_since = self._commanded_at
            self.get_logger().info(f"driving '{self._world.scenario.name}'")
        if self._driving_since is not None:
            self._world.send(self._command)

    def _tick(self) -> None:
        self._ticks += 1
        now, world = self._catch_up(), self._world
        if self._clock_out:
            publish(self._clock_out, {"clock": outgoing.stamp(now)})
        if self._command.speed and now - self._commanded_at > _WATCHDOG * self._config.period:
            self.get_logger().warning("no command: the car's watchdog stops it")
            way = -1 if self._command.speed > 0 else 1
            braking = way * self._config.vehicle.max_deceleration / 2
            self._command = Command(
                self._command.steering_angle, 0.0, way * 0.05, way * 0.03, braking, 0.0
            )
            world.send(self._command)
        # Hold back odometry until the planner has had time to receive the corridor, because the car
        # may start at speed.
        self._listened_to += bool(
            self._corridor.get_subscription_count() and self._tracks.get_subscription_count()
        )
        if self._listened_to > 4 * _TRACKS_EVERY:
            publish(self._odometry, outgoing.odometry(world.odometry(), now, FRAME))
        if self._scans and self._ticks % _SCANS_EVERY == 0:
            self._publish_scans(now)
        if self._ticks % _TRACKS_EVERY == 0:
            if self._has_tracker:
                publish(self._tracks, outgoing.tracks(world.tracks(), now, FRAME))
            if self._ticks % (2 * _TRACKS_EVERY) == 0 and (grid := world.grid()):
                publish(self._grid, outgoing.grid(grid, now, FRAME))
            publish(self._result, {"data": json.dumps(verdict(world) | {"done": world.share_done})})
        if world.outcome and not self._told:
            self._told = True
            self.get_logger().info(f"result: {json.dumps(verdict(world))}")

    def _publish_scans(self, now: float) -> None:
        state = self._world.odometry()
        for (topic, out), scan in zip(self._scans.items(), self._world.scans(state), strict=True):
            if scan:
                publish(out, outgoing.laser_scan(scan, now + scan.time - state.time, topic))

    def close(self) -> None:
        """Do nothing: there is nothing to release, but `process.run` calls this."""


def main() -> int:
    """Run the node."""
    return process.run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
