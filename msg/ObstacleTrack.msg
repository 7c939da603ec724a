# Where the car passes the obstacle, looking along the path.
uint8 SIDE_ANY=0
uint8 SIDE_LEFT=1
uint8 SIDE_RIGHT=2
uint8 SIDE_WAIT=3

string id
geometry_msgs/Pose pose               # of its centre
geometry_msgs/Vector3 size            # m: x is the length and y the width
geometry_msgs/Twist twist             # over the ground, in the header's axes; only linear x, y are used
geometry_msgs/Pose[] predicted_poses  # may be empty; the first is one step after the stamp
float64 prediction_step               # s
uint8 side
