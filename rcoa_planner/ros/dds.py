"""The Fast DDS profile that the launch files give to their nodes."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from rcoa_planner.config.parameter_file import PRESETS

_NAMES = ("FASTDDS", "FASTRTPS")  # from Kilted on, and before
_SHARED = Path("/dev/shm")
_ROOM = 256 << 20  # bytes; each process takes 32 MB at once, and a container may have only 64


def profile_environment() -> dict[str, str]:
    """The variable that selects large_clouds.xml, unless the user has set Fast DDS up already."""
    variables = [f"{name}_DEFAULT_PROFILES_FILE" for name in _NAMES]
    if (
        any(map(os.environ.get, [*variables, "FASTDDS_BUILTIN_TRANSPORTS"]))
        or any(Path(f"DEFAULT_{name}_PROFILES.xml").exists() for name in _NAMES)
        or not _SHARED.is_dir()
        or shutil.disk_usage(_SHARED).free < _ROOM
    ):
        return {}
    older = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")  # Kilted warns of theirs
    return {variables[older]: str(PRESETS / "large_clouds.xml")}
