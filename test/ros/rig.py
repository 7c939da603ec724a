"""The real node as a process, and a test's end of its topics."""

import time

from diagnostic_msgs.msg import DiagnosticArray
from helpers import state, straight
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from rcoa_planner.bridge import outgoing
from rcoa_planner.msg import Corridor, ObstacleTrackArray, PlannerStatus, VehicleCommand
from rcoa_planner.ros.messages import publish
from rcoa_planner.ros.sandbox import Sandbox
from rcoa_planner.ros.subscriptions import LATCHED

PATIENCE = 40.0  # s; only a failing test waits this long


class Rig(Sandbox):
    """Every 50 ms it publishes what each function in `feeds` returns, unless that is None."""

    def __init__(self):
        super().__init__()
        self.commands = self.listen(VehicleCommand, "vehicle_command")
        self.statuses = self.listen(PlannerStatus, "rcoa_planner/status")
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self.feeds, self._publishers, self.clock = {}, {}, time.time
        self.node.create_timer(0.05, self._feed)

    def listen(self, kind, topic, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def send(self, kind, topic, fields, qos=10):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        if fields is not None:
            publish(self._publishers[topic], fields)

    def feed(self, kind, topic, make, qos=10):
        self.feeds[topic] = lambda: self.send(kind, topic, make(self.clock()), qos)

    def _feed(self):
        for feed in list(self.feeds.values()):
            feed()

    def odometry(self, frame="odom", qos=10, **values):
        self.feed(Odometry, "odom", lambda now: outgoing.odometry(state(**values), now, frame), qos)

    def obstacles(self, *boxes, frame="odom", qos=10):
        self.feed(
            ObstacleTrackArray,
            "obstacles",
            lambda now: outgoing.tracks(list(boxes), now, frame),
            qos,
        )

    def path(self, path=None, frame="odom"):
        self.send(
            Corridor,
            "corridor",
            outgoing.corridor(path or straight(), self.clock(), frame),
            LATCHED,
        )

    def planner(self, parameters=(), autostart=True, namespace=""):
        """The odometry that the rig feeds does not answer the commands."""
        given = {"autostart": autostart, "inputs.require_response": False}
        given |= dict(parameters)
        self.process = self.start("planner_node", given, "-r", f"__ns:=/{namespace}")
        return self.process

    def cruising(self, parameters=()):
        """Start the node, and feed it a car on an empty road until it follows that."""
        self.planner(parameters)
        self.odometry()
        self.obstacles()
        self.path()
        self.expect("Following")

    def wait(self, condition):
        assert self.spin(PATIENCE, condition), "\n".join(
            [str(self.statuses[-1:]), *map(self.log, self._logs)]
        )

    def expect(self, words):
        """Wait for a status with these words in its reason, and return it."""
        self.statuses.clear()
        self.wait(lambda: any(words in status.reason for status in self.statuses))
        return next(status for status in self.statuses if words in status.reason)

    def diagnosed(self, words, level):
        """Wait for a diagnostic with these words."""
        self.wait(
            lambda: any(
                words in s.message and ord(s.level) == level
                for array in self.diagnostics
                for s in array.status
            )
        )

    def lifecycle_state(self, node="rcoa_planner"):
        return self.call(GetState, f"{node}/get_state", GetState.Request()).current_state.label

    def set_parameter(self, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, "rcoa_planner/set_parameters", request).results[0]
