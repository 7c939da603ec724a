"""The node's own topics, as its recordings have them."""

GRID_TOPIC = "local_costmap/costmap"
SCAN_TOPICS = ("scan", "scan_2", "scan_3", "scan_4")  # the simulator's, and their frames' names too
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
