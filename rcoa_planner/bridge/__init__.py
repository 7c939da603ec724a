"""Between ROS messages and the core. Reads messages by field name; never imports rclpy."""
