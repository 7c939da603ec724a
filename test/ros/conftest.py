import importlib
import os

import pytest

ROS = ["rclpy", "rcoa_planner.msg"]
NAV2 = ["nav2_msgs.action", "bond.msg", "map_msgs.msg", "tf2_msgs.msg"]
OTHERS = "ackermann autoware_control autoware_perception autoware_vehicle derived_object vision"
NEEDS = {
    "test_nav2.py": NAV2,
    "test_foreign.py": NAV2 + [f"{name}_msgs.msg" for name in OTHERS.split()],
}


def pytest_collectstart(collector):
    """Skip a file whose packages are missing, unless RCOA_REQUIRE_ROS says that they must be there."""
    name = collector.name.rpartition("/")[2]
    if name.startswith("test_") and name.endswith(".py") and not os.environ.get("RCOA_REQUIRE_ROS"):
        try:
            for module in ROS + NEEDS.get(name, []):
                importlib.import_module(module)
        except ImportError as error:
            why = f"needs ROS 2, with this package built and the messages that it tests: {error}"
            collector.collect = lambda: pytest.skip(why)


@pytest.fixture
def rig():
    from rig import Rig

    with Rig() as made:
        yield made
