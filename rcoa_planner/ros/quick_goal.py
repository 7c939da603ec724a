"""Receives FollowPath goals without creating a Python object for each pose.

rclpy converts a goal before it can be acknowledged, at about 40 microseconds per pose, and Nav2's
behaviour trees wait only 20 ms. rclpy has no raw services, but it finds a type's converter by
looking up a capsule. This module supplies a converter that copies all poses out of the C struct at
once. The struct's layout is first tested on a known goal. If the test fails, the usual converter is
used.
"""

from __future__ import annotations

import ctypes
from types import SimpleNamespace
from typing import Any

import numpy as np
from unique_identifier_msgs.msg import UUID

from rcoa_planner.bridge.outgoing import header, pose
from rcoa_planner.ros.messages import filled


class _Sequence(ctypes.Structure):
    """The C layout of a rosidl sequence. A string has the same layout."""

    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_size_t), ("capacity", ctypes.c_size_t))

    def read(self, item_size: int = 1) -> bytes:
        return ctypes.string_at(self.data, self.size * item_size) if self.size else b""


class _Header(ctypes.Structure):
    _fields_ = (("stamp", ctypes.c_int32 * 2), ("frame_id", _Sequence))


class _PoseStamped(ctypes.Structure):
    _fields_ = (("header", _Header), ("pose", ctypes.c_double * 7))


class _Request(ctypes.Structure):
    """The start of FollowPath_SendGoal_Request, which is the same in every distribution."""

    _fields_ = (
        ("uuid", ctypes.c_uint8 * 16),
        ("header", _Header),
        ("poses", _Sequence),
        ("controller_id", _Sequence),
    )


_POSES = np.dtype(
    {
        "names": ["pose"],
        "formats": ["7f8"],
        "offsets": [_PoseStamped.pose.offset],
        "itemsize": ctypes.sizeof(_PoseStamped),
    }
)
_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _read(address: int) -> Any:
    """The request, with `path.poses` as rows of position and quaternion."""
    raw = _Request.from_address(address)
    frame = raw.header.frame_id.read()
    if not frame and raw.poses.size:
        frame = _PoseStamped.from_address(raw.poses.data).header.frame_id.read()
    poses = np.frombuffer(raw.poses.read(_POSES.itemsize), _POSES)["pose"]
    path = SimpleNamespace(
        header=SimpleNamespace(frame_id=frame.decode(errors="replace")), poses=poses
    )
    goal = SimpleNamespace(
        path=path, controller_id=raw.controller_id.read().decode(errors="replace")
    )
    return SimpleNamespace(goal_id=UUID(uuid=np.array(raw.uuid, np.uint8)), goal=goal)


_CONVERTER = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(_read)


def _fits(request: Any) -> bool:
    """Return whether a known goal reads back correctly through our struct layouts.

    No pointer is followed until the sizes have matched.
    """
    support = type(request)
    create = ctypes.PYFUNCTYPE(ctypes.c_void_p)(_pointer_in(support._CREATE_ROS_MESSAGE, None))
    destroy = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(
        _pointer_in(support._DESTROY_ROS_MESSAGE, None)
    )
    fill = ctypes.PYFUNCTYPE(ctypes.c_bool, ctypes.py_object, ctypes.c_void_p)(
        _pointer_in(support._CONVERT_FROM_PY, None)
    )
    path = {"header": header(1, "frame"), "poses": [{"pose": pose(x, 4, 0)} for x in (2, 3)]}
    address = create()
    try:
        fill(filled(request(), {"goal": {"path": path, "controller_id": "abc"}}), address)
        raw = _Request.from_address(address)
        if (raw.header.frame_id.size, raw.poses.size, raw.controller_id.size) != (5, 2, 3):
            return False
        return _read(address).goal.path.poses.tolist() == [[x, 4, 0, 0, 0, 0, 1] for x in (2, 3)]
    finally:
        destroy(address)


def quick(action: Any) -> Any:
    """Return the action type with the fast converter, or `action` itself if that cannot work."""
    service = action.Impl.SendGoalService
    try:
        support = type(service.Request)
        support.__import_type_support__()
        if not _fits(service.Request):
            return action
    except (AttributeError, ValueError, TypeError):
        return action
    capsules = {
        name: getattr(support, name) for name in ("_CREATE_ROS_MESSAGE", "_DESTROY_ROS_MESSAGE")
    }
    capsules["_CONVERT_TO_PY"] = _new_capsule(ctypes.cast(_CONVERTER, ctypes.c_void_p), None, None)
    sending = SimpleNamespace(Request=type("Request", (), capsules)(), Response=service.Response)
    return type(action)(
        action.__name__,
        (action,),
        {"Impl": type("Impl", (action.Impl,), {"SendGoalService": sending})},
    )
