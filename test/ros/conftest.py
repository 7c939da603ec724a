import os

import pytest

try:
    import rclpy  # noqa: F401

    import rcoa_planner.msg  # noqa: F401
except ImportError as error:
    if os.environ.get("RCOA_REQUIRE_ROS"):
        raise
    _why = f"needs ROS 2 with this package built: {error}"

    def pytest_collectstart(collector):
        if isinstance(collector, pytest.Module) and collector.name.rpartition("/")[2].startswith(
            "test_"
        ):
            collector.collect = lambda: pytest.skip(_why)


@pytest.fixture
def rig():
    from rig import Rig

    with Rig() as made:
        yield made
