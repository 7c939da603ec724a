# Held until the next one. Positive is to the left, or forward, whichever way the car moves.
# Use the slip ratios, or the acceleration, or the speed: whichever the vehicle takes.
std_msgs/Header header
float64 steering_angle    # rad, at the road wheels
float64 steering_rate     # rad/s, from the previous command's angle to this one
float64 slip_ratio_front  # (wheel speed - ground speed) / |ground speed|
float64 slip_ratio_rear
float64 acceleration      # m/s^2
float64 speed             # m/s; zero means stop and stay, so braking must not reverse the car
