"""The node's topic names, and the message types with which they are recorded."""

GRID_TOPIC = "local_costmap/costmap"
# The simulator's scan topics, which are also their frame names.
SCAN_TOPICS = ("scan", "scan_2", "scan_3", "scan_4")
RECORDED = {
    "/odom": "nav_msgs/msg/Odometry",
    "/obstacles": "rcoa_planner/msg/ObstacleTrackArray",
    "/corridor": "rcoa_planner/msg/Corridor",
    f"/{GRID_TOPIC}": "nav_msgs/msg/OccupancyGrid",
    "/vehicle_command": "rcoa_planner/msg/VehicleCommand",
    "/rcoa_planner/status": "rcoa_planner/msg/PlannerStatus",
    "/local_plan": "nav_msgs/msg/Path",
    **{f"/{topic}": "sensor_msgs/msg/LaserScan" for topic in SCAN_TOPICS},
}
