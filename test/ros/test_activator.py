import pytest
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future


@pytest.mark.parametrize("configures", [True, False])
def test_a_lost_answer_does_not_keep_the_node_inactive(rig, configures):
    states, held = [State.PRIMARY_STATE_UNCONFIGURED], Future()

    def look(request, response):
        response.current_state.id = states[-1]
        return response

    async def change(request, response):
        if request.transition.id == Transition.TRANSITION_ACTIVATE:
            states.append(State.PRIMARY_STATE_ACTIVE)
        elif configures:
            states.append(State.PRIMARY_STATE_INACTIVE)
            await held
        response.success = configures
        return response

    group = ReentrantCallbackGroup()
    rig.node.create_service(GetState, "costmap/get_state", look, callback_group=group)
    rig.node.create_service(ChangeState, "costmap/change_state", change, callback_group=group)
    process = rig.start("activator_node", {"node": "costmap"})
    rig.wait(lambda: process.poll() is not None)
    held.set_result(None)
    rig.spin(0.1)
    assert (states[-1] == State.PRIMARY_STATE_ACTIVE, process.returncode == 0) == (configures,) * 2
    assert ("failed to configure" in rig.log(process)) != configures
