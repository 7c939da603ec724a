version: 1
title: Slow steering pulls out from rest
config: sedan
parameters:
  vehicle: {mass: 2300, yaw_inertia: 4400, cg_to_front_axle: 1.45, cg_to_rear_axle: 1.6,
    cg_height: 0.7, cornering_stiffness_front: 130000.0, cornering_stiffness_rear: 150000.0,
    drive: rear, length: 5.0, width: 1.95, rear_overhang: 1.0, base_link_to_cg: 1.6,
    max_steering_angle: 0.6, max_steering_rate: 0.4}
  speed.cruise: 12.520515
seed: 245
duration: 22.17142
finish: 82.685605
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 12.520515}
plant: {model: drift, mass: 0.8, stiffness: 0.8, grip: 1.2}
path:
  points:
  - [0.0, 0.0]
  - [11.085753, 0.0]
  - [22.171507, 0.0]
  - [961.210168, 0.0]
  - [1900.248829, 2.0e-06]
  closed: false
  left: 1.970681
  right: 5.912043
obstacles:
- {id: '0', x: 63.076861, y: 0.070691, yaw: 0.0, length: 4.608744, width: 2.005554,
  tracked: true}
- id: '1'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.885254
  width: 1.990882
  tracked: true
  waypoints:
  - [0.0, 109.317144, -3.941362, 3.141593]
  - [23.324247, -93.483584, -3.941362, 3.141593]
