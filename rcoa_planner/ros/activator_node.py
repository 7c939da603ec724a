"""Brings one lifecycle node up, and exits.

Nav2's lifecycle manager asks once. An answer that is lost while DDS is still matching the two
leaves it waiting for ever, and the node inactive. This asks for the state again instead.
"""

from __future__ import annotations

import contextlib
import sys

import rclpy
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

_PATIENCE = 2.0  # s for an answer
_NEXT = {
    State.PRIMARY_STATE_UNCONFIGURED: Transition.TRANSITION_CONFIGURE,
    State.PRIMARY_STATE_INACTIVE: Transition.TRANSITION_ACTIVATE,
}


def activate(node: Node, name: str) -> bool:
    """Return whether the node `name` became active; False if it failed to configure."""
    look = node.create_client(GetState, f"{name}/get_state")
    change = node.create_client(ChangeState, f"{name}/change_state")
    while look.wait_for_service() and change.wait_for_service():
        asked = look.call_async(GetState.Request())
        rclpy.spin_until_future_complete(node, asked, timeout_sec=_PATIENCE)
        if not asked.done():
            continue
        if (state := asked.result().current_state.id) == State.PRIMARY_STATE_ACTIVE:
            return True
        if state in _NEXT:
            done = change.call_async(ChangeState.Request(transition=Transition(id=_NEXT[state])))
            rclpy.spin_until_future_complete(node, done, timeout_sec=_PATIENCE)
            # Activation fails while there is no transform yet, so it is tried again.
            if (
                done.done()
                and not done.result().success
                and state == State.PRIMARY_STATE_UNCONFIGURED
            ):
                break
    return False


def main() -> int:
    """Activate the node that the parameter `node` names."""
    rclpy.init()
    node = rclpy.create_node("activator")
    name = node.declare_parameter("node", "").value
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        if not activate(node, name) and rclpy.ok():
            node.get_logger().error(f"{name} failed to configure; its own log says why")
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
