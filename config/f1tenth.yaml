# A 1:10 racing car, with the mass, geometry and tyres of the F1TENTH simulator.
# base_link is on the rear axle.
/**:
  ros__parameters:
    vehicle:
      mass: 3.74
      yaw_inertia: 0.04712
      cg_to_front_axle: 0.15875
      cg_to_rear_axle: 0.17145
      cg_height: 0.074
      cornering_stiffness_front: 94.3
      cornering_stiffness_rear: 101.0
      friction: 1.0
      drive: all
      brake_share_front: 0.66
      length: 0.58
      width: 0.31
      height: 0.3
      max_step: 0.03
      rear_overhang: 0.125
      base_link_to_cg: 0.17145
      max_steering_angle: 0.4189
      max_steering_rate: 3.2
      max_steering_acceleration: 60.0
      max_acceleration: 4.0
      max_deceleration: 6.0
    actuator:
      delay: 0.05
      steering_lag: 0.03
    horizon:
      duration: 1.25
      steps: 25
    speed:
      cruise: 3.0
      reverse: 0.7
      max_lateral_acceleration: 3.5
    avoidance:
      margin: 0.12
      time_gap: 0.7
      hidden_speed: 0.0  # a closed track; among people, use 1.5
    corridor:
      left: 1.2
      right: 1.2
