version: 1
title: A pedestrian crosses just ahead
config: sedan
parameters:
  vehicle: {mass: 2300, yaw_inertia: 4400, cg_to_front_axle: 1.45, cg_to_rear_axle: 1.6,
    cg_height: 0.7, cornering_stiffness_front: 130000.0, cornering_stiffness_rear: 150000.0,
    drive: rear, length: 5.0, width: 1.95, rear_overhang: 1.0, base_link_to_cg: 1.6,
    max_steering_angle: 0.6, max_steering_rate: 0.4}
  speed.cruise: 6.815966
seed: 700286
duration: 27.687925
finish: 75.092953
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 6.815966}
plant: {model: slip, mass: 0.8, stiffness: 0.8, grip: 1.2}
path:
  points:
  - [0.0, 0.0]
  - [10.07104, 0.0]
  - [20.142079, 0.0]
  - [531.339506, 0.0]
  - [1042.536933, 1.0e-06]
  closed: false
  left: 2.021136
  right: 6.063407
obstacles:
- {id: '0', x: 59.452434, y: 12.307372, yaw: -1.911223, length: 0.585, width: 0.585,
  vx: -0.580416, vy: -1.638589, tracked: true}
