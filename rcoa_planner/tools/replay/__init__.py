"""Rosbags: reading, replaying, writing and comparing. Needs rosbags, and no ROS."""
