"""The node's topic names, and the message types with which they are recorded."""

from rcoa_planner.road.path import ReferencePath

GRID_TOPIC = "local_costmap/costmap"
# The simulator's scan topics, which are also their frame names.
SCAN_TOPICS = ("scan", "scan_2", "scan_3", "scan_4")
RECORDED = {
    "/odom": "nav_msgs/msg/Odometry",
    "/obstacles": "rcoa_planner/msg/ObstacleTrackArray",
    "/corridor": "rcoa_planner/msg/Corridor",
    "/corridor_with_stops": "rcoa_planner/msg/CorridorWithStops",
    f"/{GRID_TOPIC}": "nav_msgs/msg/OccupancyGrid",
    "/vehicle_command": "rcoa_planner/msg/VehicleCommand",
    "/rcoa_planner/status": "rcoa_planner/msg/PlannerStatus",
    "/local_plan": "nav_msgs/msg/Path",
    **{f"/{topic}": "sensor_msgs/msg/LaserScan" for topic in SCAN_TOPICS},
}


def path_topic(path: ReferencePath) -> str:
    """Return the topic whose message holds all of `path`."""
    return "corridor" if path.wait is None else "corridor_with_stops"
