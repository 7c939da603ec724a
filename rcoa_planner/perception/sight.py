# cython: language_level=3
"""Which space is known to be free in one cycle. Points are x + iy, in the path's frame."""

from rcoa_planner.numeric import plane
from rcoa_planner.perception.free_space import FreeSpace
from rcoa_planner.perception.view import View

# A place is seen to be free, or a sensor looks there and does not see it, or none looks there.
SEEN, HIDDEN, UNWATCHED = range(3)


class Sight:
    """What the range sensors' latest `views` see, the costmap of `free`, and a tracker.

    The tracker sees `reach` metres round `eye`, through other obstacles. `looks_back` says that
    something watches the space behind the car. With `lenient`, what nothing watches counts as seen.
    """

    def __init__(
        self,
        free: FreeSpace,
        views: "list[View]",
        gridded: bool,
        eye: complex,
        reach: float,
        looks_back: bool,
        lenient: bool,
    ) -> None:
        self.free, self._views, self.gridded, self.eye = free, views, gridded, eye
        self.reach, self.looks_back = reach, looks_back
        self.has_shadows = bool(views) or (gridded and reach == 0)
        self._unwatched = SEEN if lenient else UNWATCHED

    def bystanders(self) -> "list[complex]":
        """Return where the range sensors see something stand that may be a person."""
        found: list[complex] = []
        for view in self._views:
            for point in view.bystanders:
                found.append(self.free.shift + self.free.rotation * point)
        return found

    def at(self, point: complex) -> int:
        """Return what is known of a place. What moves or is tracked hides nothing from this."""
        if plane.squared(point - self.eye) < self.reach * self.reach:
            return SEEN
        if self.gridded:
            return SEEN if self.free.is_on_grid(point) else HIDDEN
        inward, found = self.free.inward(point), HIDDEN if self.reach > 0 else self._unwatched
        for view in self._views:
            far = view.sight(inward)
            if plane.squared(inward - view.origin) < far * far:
                return SEEN
            found = HIDDEN if far > 0 else found
        return found

    def shows_free(self, point: complex) -> bool:
        """Whether a range sensor or the costmap shows a place, which a tracker alone cannot."""
        inward = self.free.inward(point)
        for view in self._views:
            if plane.magnitude(inward - view.origin) < view.clear(inward):
                return True
        return self.gridded and self.free.is_on_grid(point)
