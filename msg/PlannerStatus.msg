uint8 IDLE=0
uint8 TRACKING=1
uint8 AVOIDING=2
uint8 YIELDING=3
uint8 STOPPING=4
uint8 ARRIVED=5

std_msgs/Header header    # the stamp of the command that this explains
uint8 mode
string reason
bool restored             # the first solution failed its check, and restoration repaired it
float64 solve_time        # s of wall time for the whole step
float64 odometry_age      # s; infinite before any was heard
float64 obstacles_age     # s, of the tracks; infinite before any were used
float64 clearance         # m, the least planned gap; infinite with no obstacle near
float64 lateral_error     # m, left of the direction of travel
float64 heading_error     # rad
float64 distance_to_goal  # m along the path; infinite on a closed one, or when unknown
string[] obstacle_ids     # those that the car moves over or waits for
uint8[] obstacle_sides    # for each, as in ObstacleTrack
