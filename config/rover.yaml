# A yard robot about 1 m long, with Ackermann steering. base_link is on the rear axle.
/**:
  ros__parameters:
    vehicle:
      mass: 60.0
      yaw_inertia: 6.1
      cg_to_front_axle: 0.34
      cg_to_rear_axle: 0.3
      cg_height: 0.22
      cornering_stiffness_front: 2500.0
      cornering_stiffness_rear: 3100.0
      friction: 0.8
      drive: rear
      brake_share_front: 0.0
      length: 1.0
      width: 0.7
      height: 0.8
      max_step: 0.05
      rear_overhang: 0.18
      base_link_to_cg: 0.3
      max_steering_angle: 0.45
      max_steering_rate: 1.0
      max_steering_acceleration: 20.0
      max_acceleration: 1.5
      max_deceleration: 2.5
    actuator:
      delay: 0.08
      steering_lag: 0.1
    horizon:
      duration: 2.0
      steps: 20
    speed:
      cruise: 1.5
      reverse: 0.6
      max_lateral_acceleration: 1.2
    avoidance:
      margin: 0.3
      time_gap: 1.0
    corridor:
      left: 2.0
      right: 2.0
    goal:
      position_tolerance: 0.15
