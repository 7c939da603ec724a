# The paper's car, with base_link on the rear axle. These are also the defaults.
# For another car, copy this file and change the vehicle and actuator values.
/**:
  ros__parameters:
    vehicle:
      mass: 1636.364
      yaw_inertia: 925.02
      cg_to_front_axle: 0.9803
      cg_to_rear_axle: 1.153
      cg_height: 0.5
      cornering_stiffness_front: 59649.0
      cornering_stiffness_rear: 61138.0
      friction: 0.9
      drive: front
      brake_share_front: 0.66
      length: 4.0
      width: 1.8
      height: 2.52
      max_step: 0.108
      rear_overhang: 0.9
      base_link_to_cg: 1.153
      max_steering_angle: 0.6109
      max_steering_rate: 1.5708
      max_steering_acceleration: 10.667
      max_acceleration: 3.0
      max_deceleration: 7.0
    actuator:
      delay: 0.1
      steering_lag: 0.05
    horizon:
      duration: 2.0
      steps: 20
    speed:
      cruise: 10.0
      max_lateral_acceleration: 3.0
    avoidance:
      margin: 0.5
      time_gap: 1.2
    corridor:
      left: 3.5
      right: 3.5
