import os

import pytest

try:
    import rclpy  # noqa: F401

    import rcoa_planner.msg  # noqa: F401
except ImportError as error:
    if os.environ.get("RCOA_REQUIRE_ROS"):
        raise
    _why = f"needs ROS 2 with this package built: {error}"

    class _Skipped(pytest.Module):
        def collect(self):
            pytest.skip(_why)

    def pytest_pycollect_makemodule(module_path, parent):
        return _Skipped.from_parent(parent, path=module_path)


@pytest.fixture
def rig():
    from rig import Rig

    with Rig() as made:
        yield made
