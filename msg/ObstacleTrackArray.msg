# All obstacles at the time of the stamp. Publish it empty when there are none.
std_msgs/Header header
ObstacleTrack[] tracks
