# A Corridor, with stops on the way.
std_msgs/Header header
geometry_msgs/Point[] points
float64[] left
float64[] right
float64[] speed
float64[] yaw
bool closed
float64[] wait  # s to halt at each point; NaN drives on, and infinity waits for ~/resume
