# A path for base_link. Each array of numbers is empty, or has one value, or one for each point.
std_msgs/Header header
geometry_msgs/Point[] points
float64[] left   # m from the path to the left edge, which bounds the whole body
float64[] right
float64[] speed  # m/s, a limit
float64[] yaw    # rad, the body's heading, NaN where unknown; against the travel it means reverse
bool closed
