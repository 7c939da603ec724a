# cython: language_level=3
"""The speeds that keep the promise about hidden people, as a table over the road ahead."""

import math

from rcoa_planner.numeric import plane
from rcoa_planner.numeric.arrays import float_table, int_table
from rcoa_planner.prediction.blind_spots import BYSTANDER, BlindSpots
from rcoa_planner.prediction.scene import Scene
from rcoa_planner.vehicle.car import Car

_ROWS, _COLUMNS = 96, 17
# Shares of the impact speed and of the braking. The rest is for errors in following the plan.
_SPEED_SHARE, _BRAKING_SHARE = 0.93, 0.75
_FAST = 1e9  # m/s


class Caution:
    """Call `fill` in each cycle. The table `binds` if it is anywhere below the car's top speed."""

    def __init__(self, car: Car) -> None:
        self._car, self.binds = car, False
        self._squares, self._spot = float_table(_ROWS, _COLUMNS), int_table(_ROWS, _COLUMNS)

    def fill(self, scene: Scene) -> None:
        """Tabulate the squared speed, with gentle braking before each blind spot."""
        self.binds = False
        if scene.blind_spots is None or not scene.blind_spots.count:
            return
        spots: BlindSpots = scene.blind_spots
        self._first = scene.s - 1j * scene.leeway
        self._step, self._width = (
            (spots.end - scene.s) / (_ROWS - 1),
            2 * scene.leeway / (_COLUMNS - 1),
        )
        for row in range(_ROWS):
            for column in range(_COLUMNS):
                self._squares[row, column], self._spot[row, column] = scene.top * scene.top, -1
        for spot in range(spots.count):
            stands = spots.track[spot] == BYSTANDER
            least = self._car.passing_speed if stands else self._car.impact_speed
            for column in range(_COLUMNS):
                self._mark(scene, spots.at[spot], spot, column, least)
        gain = 2 * self._car.gentle_deceleration * self._step
        for row in range(_ROWS - 2 if self.binds else -1, -1, -1):
            for column in range(_COLUMNS):
                if self._squares[row + 1, column] + gain < self._squares[row, column]:
                    self._squares[row, column] = self._squares[row + 1, column] + gain
                    self._spot[row, column] = self._spot[row + 1, column]

    def _mark(self, scene: Scene, at: complex, spot: int, column: int, least: float) -> None:
        """Limit one offset, from where a person could just be met until the bumper has passed.

        The car must be down to the `least` speed (m/s) by the time that they have walked to its side.
        The limit lasts a little longer, or the optimiser would cut back toward the spot too soon.
        """
        car, braking = self._car, _BRAKING_SHARE * scene.braking
        aside = math.fabs(at.imag - self._first.imag - column * self._width) - car.half_width
        late = scene.noticing + scene.response
        slowing = max(aside / car.hidden_speed - late, 0.0)
        speed = _SPEED_SHARE * least + braking * slowing
        before = (speed + car.hidden_speed) * (late + slowing) - braking * slowing * slowing / 2
        passed = at.real - scene.road.front - self._first.real
        if speed < scene.top and passed > 0:
            self.binds = True
            first = plane.index((passed - before) / self._step, _ROWS)
            for row in range(
                first, plane.index((passed + speed * late) / self._step + 1, _ROWS) + 1
            ):
                if speed * speed < self._squares[row, column]:
                    self._squares[row, column], self._spot[row, column] = speed * speed, spot

    def speed_at(self, s: float, e: float) -> float:
        """Return the highest speed (m/s) for base_link at these path coordinates."""
        if not self.binds:
            return _FAST
        along, across = (s - self._first.real) / self._step, (e - self._first.imag) / self._width
        if along > _ROWS - 1:
            return _FAST
        row, column = plane.index(along, _ROWS - 1), plane.index(across, _COLUMNS - 1)
        along, across = plane.clip(along - row, 0.0, 1.0), plane.clip(across - column, 0.0, 1.0)
        near, far = self._squares[row, column], self._squares[row + 1, column]
        near += across * (self._squares[row, column + 1] - near)
        far += across * (self._squares[row + 1, column + 1] - far)
        return math.sqrt(near + along * (far - near))

    def spot_at(self, e: float) -> int:
        """Return the blind spot that first limits the speed at the offset `e` (m), or -1."""
        column = (
            plane.index((e - self._first.imag) / self._width, _COLUMNS - 1) if self.binds else 0
        )
        for row in range(_ROWS if self.binds else 0):
            spot = max(self._spot[row, column], self._spot[row, column + 1])
            if spot >= 0:
                return spot
        return -1
