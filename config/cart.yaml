# A golf cart or a small campus shuttle. base_link is on the rear axle, which both drives and brakes.
/**:
  ros__parameters:
    vehicle:
      mass: 550.0
      yaw_inertia: 370.0
      cg_to_front_axle: 0.98
      cg_to_rear_axle: 0.69
      cg_height: 0.6
      cornering_stiffness_front: 22000.0
      cornering_stiffness_rear: 31000.0
      friction: 0.7
      drive: rear
      brake_share_front: 0.0
      length: 2.4
      width: 1.2
      height: 1.95
      max_step: 0.08
      rear_overhang: 0.38
      base_link_to_cg: 0.69
      max_steering_angle: 0.55
      max_steering_rate: 0.6
      max_steering_acceleration: 6.0
      max_acceleration: 1.2
      max_deceleration: 2.5
    actuator:
      delay: 0.15
      steering_lag: 0.12
    horizon:
      duration: 2.5
      steps: 25
    speed:
      cruise: 4.0
      reverse: 1.0
      max_lateral_acceleration: 1.5
    avoidance:
      margin: 0.4
      time_gap: 1.5
    corridor:
      left: 2.5
      right: 2.5
