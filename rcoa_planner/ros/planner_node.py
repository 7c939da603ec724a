"""The lifecycle node."""

from __future__ import annotations

import gc
import sys
import traceback
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from rcoa_planner.bridge import outgoing
from rcoa_planner.config.validation import bounded
from rcoa_planner.numeric.build import NOT_COMPILED, is_compiled
from rcoa_planner.ros import process
from rcoa_planner.ros.outputs import Diagnostics
from rcoa_planner.ros.parameters import NodeParameters
from rcoa_planner.ros.session import Session


class PlannerNode(LifecycleNode):
    """Subscribes once it is configured. While active, it publishes a command every period."""

    def __init__(self) -> None:
        super().__init__("rcoa_planner")
        self._session: Session | None = None
        self._settings, self._diagnostics = NodeParameters(self), Diagnostics(self)
        self._survive_invalid_transitions()
        if self.declare_parameter("autostart", False).value:
            self._starter = self.create_timer(
                0.001, self._autostart, clock=Clock(clock_type=ClockType.STEADY_TIME)
            )

    def _autostart(self) -> None:
        self._starter.cancel()
        if self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
            self.trigger_activate()

    def _survive_invalid_transitions(self) -> None:
        """Answer an invalid lifecycle transition request with a failure.

        Before rclpy 8, such a request raises in the service, and its caller gets no answer.
        """
        change_state = self._service_change_state.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except Exception as error:
                self.get_logger().warning(f"transition refused: {error}")
                response.success = False
                return response

        self._service_change_state.callback = guarded

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            if not is_compiled():
                raise ValueError(NOT_COMPILED)
            config = self._settings.config()
            self._session = Session(self, config, self._diagnostics)
        except Exception as error:  # rclpy would discard the error without logging it
            text = bounded(error) if isinstance(error, ValueError) else traceback.format_exc()
            self._diagnostics.report(outgoing.ERROR, f"Cannot configure: {text}")
            return TransitionCallbackReturn.FAILURE
        self._settings.on_change = self._session.update
        # These objects are long-lived. Freeze them, as a full collection would stall a cycle.
        gc.collect()
        gc.freeze()
        self.get_logger().info(
            f"configured: a vehicle of {config.vehicle.length:g} by {config.vehicle.width:g} m, at"
            f" {config.speed.cruise:g} m/s; {config.solver.backend}, {1 / config.period:g} Hz"
        )
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        result = super().on_activate(state)
        assert self._session is not None
        self._session.start()
        self.get_logger().info("active")
        return result

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        assert self._session is not None
        self._session.stop("the planner is being deactivated")  # while the publisher still works
        return super().on_deactivate(state)

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.close()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def close(self) -> None:
        """Send a stop if active, and release all that configure made."""
        session, self._session, self._settings.on_change = self._session, None, None
        if session:
            session.close()
            gc.unfreeze()


def main() -> int:
    """Run the node."""
    return process.run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
