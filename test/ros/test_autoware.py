"""The `autoware` preset, through Autoware's message types and a gate with its default limits."""

import array
import time

import numpy as np
from autoware_control_msgs.msg import Control
from autoware_perception_msgs.msg import PredictedObjects
from autoware_planning_msgs.msg import Path, Trajectory
from autoware_vehicle_msgs.msg import GearCommand, SteeringReport
from diagnostic_msgs.msg import DiagnosticArray
from helpers import box, state, straight
from nav_msgs.msg import OccupancyGrid, Odometry

from rcoa_planner import Command, Config
from rcoa_planner.bridge import outgoing
from rcoa_planner.config import given_values
from rcoa_planner.perception.grid import Occupancy
from rcoa_planner.sim.flaws import Flaws
from rcoa_planner.sim.scenario import Actor, Scenario
from rcoa_planner.sim.world import World

PARKED, WALL = box(22, -0.6), box(56, length=1, width=20, name="wall")
REVERSE = 20


def plan(now, xs, y, speed):
    points = [{"pose": outgoing.pose(x, y, 0), "longitudinal_velocity_mps": speed} for x in xs]
    points[-1]["longitudinal_velocity_mps"] = 0.0
    return {"header": outgoing.header(now, "map"), "points": points}


def grid(now):
    cells = np.ones((40, 200), "b")
    cells[:, 131:133], cells[:, 133:] = 99, 50
    fields = outgoing.grid(Occupancy(cells, 0.5, -10 - 10j), now, "map")
    return fields | {"data": array.array("b", cells.tobytes())}


def objects(now):
    place = {"initial_pose_with_covariance": {"pose": outgoing.pose(PARKED.x, PARKED.y, 0)}}
    item = {
        "shape": {"dimensions": outgoing.point(PARKED.length, PARKED.width)},
        "kinematics": place,
    }
    return {"header": outgoing.header(now, "map"), "objects": [item]}


class Vehicle:
    """Takes the acceleration along the gear that it is in, as Autoware's vehicles do."""

    def __init__(self, rig):
        actors = (Actor(PARKED), Actor(WALL))
        scene = Scenario(
            "test", straight(90, 4.5, 3.5), (0, 0, 0, 0), actors, flaws=Flaws(gate=True)
        )
        self.world, self._time = World(scene, Config()), time.time()
        self.gears = rig.listen(GearCommand, "gear_cmd")
        rig.node.create_subscription(Control, "control_cmd", self._hear, 10)

    def truth(self):
        now = time.time()
        self.world.advance(now - self._time)
        self._time = now
        return self.world.plant.truth()

    def _hear(self, message):
        rolling, along = self.truth().vx, message.longitudinal
        gear = -1 if self.gears and self.gears[-1].command == REVERSE else 1
        assert gear * along.velocity >= 0, "it was told to move against its gear"
        push = along.acceleration if along.velocity or gear * rolling > 0.1 else 0.0
        angle = message.lateral.steering_tire_angle
        self.world.send(Command(angle, acceleration=gear * push, speed=along.velocity))

    def odometry(self, now):
        self.truth()
        return outgoing.odometry(self.world.odometry(), now, "map")


def test_past_a_parked_car_up_to_a_wall_and_back(rig):
    given = given_values(["sedan", "autoware"]) | {"inputs.require_response": True}
    rig.planner(given | {"corridor.left": 4.5})
    car = Vehicle(rig)
    predicted = rig.listen(Trajectory, "predicted_trajectory")
    diagnostics = rig.listen(DiagnosticArray, "/diagnostics")
    rig.feed(Odometry, "odom", car.odometry)
    rig.feed(SteeringReport, "steering", lambda _: {"steering_tire_angle": float(car.truth()[-1])})
    rig.feed(OccupancyGrid, "local_costmap/costmap", grid)
    rig.feed(PredictedObjects, "obstacles", objects)
    rig.wait(lambda: rig.statuses and rig.statuses[-1].odometry_age < 1)
    # Autoware sends its trajectory again and again, from a little behind the car.
    rig.feed(
        Trajectory, "trajectory", lambda now: plan(now, np.arange(car.truth().x - 3, 80), 0, 7.0)
    )
    rig.wait(lambda: car.truth().x > 30)
    points = predicted[-1].points
    assert predicted[-1].header.frame_id == "map" and len(points) == 21
    assert abs(points[0].pose.position.x - car.truth().x) < 3 and points[0].pose.position.y > 0.3
    assert points[-1].time_from_start.sec == 2 and points[0].longitudinal_velocity_mps > 1
    rig.expect("Waiting, as the way is blocked")
    stop = car.truth()
    assert 38 < stop.x < 52

    del rig.feeds["trajectory"]
    rig.spin(0.3)
    back = plan(time.time(), stop.x - np.arange(0, 3.1, 0.5), stop.y, -1.5)
    for side, y in (("left_bound", 3), ("right_bound", -3)):
        back[side] = [outgoing.point(x, y) for x in (0, 60)]
    rig.feed(Path, "path", lambda _: back)
    rig.expect("Arrived")
    assert abs(car.truth().x - (stop.x - 3)) < 0.3
    assert [car.gears[0].command, car.gears[-1].command] == [2, REVERSE]
    assert (car.world.outcome, car.world.judge.clearance > 0.2) == ("", True)
    rig.spin(0.5)
    assert abs(predicted[-1].points[1].pose.position.x - car.truth().x) < 0.3
    states = control_states(diagnostics)
    assert len(states) > 0.9 * len(predicted) and set(states[-100:]) == {outgoing.OK}


def control_states(diagnostics):
    found = (status for message in diagnostics for status in message.status)
    return [s.level[0] for s in found if s.name == "controller_node_exe: control_state"]


def test_autonomous_mode_is_available_until_engaged_and_ends_with_the_objects(rig):
    rig.planner(given_values(["sedan", "autoware"]) | {"inputs.require_response": True})
    diagnostics = rig.listen(DiagnosticArray, "/diagnostics")
    rig.feed(Odometry, "odom", lambda now: outgoing.odometry(state(vx=0), now, "map"))
    rig.feed(PredictedObjects, "obstacles", objects)
    rig.feed(Trajectory, "trajectory", lambda now: plan(now, np.arange(80.0), 0, 7.0))
    rig.wait(lambda: rig.commands and rig.commands[-1].speed > 0)
    diagnostics.clear()
    rig.expect("does not move")
    rig.spin(0.3)
    assert set(control_states(diagnostics)) == {outgoing.OK}
    del rig.feeds["obstacles"]
    rig.wait(lambda: rig.statuses[-1].obstacles_age > 1)
    rig.spin(0.3)
    assert control_states(diagnostics)[-1] == outgoing.ERROR
