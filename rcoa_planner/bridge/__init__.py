"""Converts between ROS messages and the core's types, by field name. Never imports rclpy."""
