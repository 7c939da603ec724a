"""The node's own topics, as its recordings have them."""

GRID_TOPIC = "local_costmap/costmap"
RECORDED = {
    "/odom": "nav_msgs/msg/Odometry",
    "/obstacles": "rcoa_planner/msg/ObstacleTrackArray",
    "/corridor": "rcoa_planner/msg/Corridor",
    f"/{GRID_TOPIC}": "nav_msgs/msg/OccupancyGrid",
    "/vehicle_command": "rcoa_planner/msg/VehicleCommand",
    "/rcoa_planner/status": "rcoa_planner/msg/PlannerStatus",
    "/local_plan": "nav_msgs/msg/Path",
}
