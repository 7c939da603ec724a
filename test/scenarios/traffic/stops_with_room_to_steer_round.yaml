version: 1
title: Stops with room to steer round
config: sedan
parameters:
  vehicle: {mass: 2300, yaw_inertia: 4400, cg_to_front_axle: 1.45, cg_to_rear_axle: 1.6,
    cg_height: 0.7, cornering_stiffness_front: 130000.0, cornering_stiffness_rear: 150000.0,
    drive: rear, length: 5.0, width: 1.95, rear_overhang: 1.0, base_link_to_cg: 1.6,
    max_steering_angle: 0.6, max_steering_rate: 0.4}
  speed.cruise: 15.847397
seed: 86
duration: 25.601201
finish: 95.457689
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 15.847397}
plant: {model: drift, mass: 0.8, stiffness: 1.2, grip: 0.8}
path:
  points:
  - [0.0, 0.0]
  - [21.458239, 0.0]
  - [42.916478, 0.0]
  - [1231.471259, 1.0e-06]
  - [2420.026041, 3.0e-06]
  closed: false
  left: 1.942285
  right: 5.826855
obstacles:
- {id: '0', x: 78.957689, y: 0.0, yaw: 0.0, length: 1.5, width: 3.107656, tracked: true}
- {id: '1', x: 78.957689, y: -3.88457, yaw: 0.0, length: 1.5, width: 3.496113, tracked: true,
  leaves: 14.727894}
