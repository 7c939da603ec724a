# CommonRoad's BMW 320i. One configuration serves every scenario; a scenario's start and goal set the speed.
vehicle:
  mass: 1093.3
  yaw_inertia: 1791.6
  cg_to_front_axle: 1.1562
  cg_to_rear_axle: 1.4227
  cg_height: 0.3  # lower than the real car's, as the kinematic model has no load transfer
  cornering_stiffness_front: 129700
  cornering_stiffness_rear: 105400
  friction: 1.17
  drive: all
  length: 4.508
  width: 1.61
  rear_overhang: 0.8313
  base_link_to_cg: 1.4227
  max_steering_angle: 0.9
  max_steering_rate: 0.4
  max_acceleration: 5
  max_deceleration: 9.5
actuator: {delay: 0, steering_lag: 0.04}
# A car that starts more slowly speeds up to cruise. Recorded traffic does not brake for it.
speed: {cruise: 9, headroom: 1.3, max_lateral_acceleration: 7.2}
weights: {speed: 10}  # the goals have deadlines
# Recorded drivers keep short gaps, and the goals are where they got to.
# Nobody is hidden, since every road user is given.
avoidance: {margin: 0.25, time_gap: 0, hidden_speed: 0}
