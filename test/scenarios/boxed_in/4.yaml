version: 1
title: A car that has to back out
config: sedan
parameters:
  vehicle: {mass: 2300, yaw_inertia: 4400, cg_to_front_axle: 1.45, cg_to_rear_axle: 1.6,
    cg_height: 0.7, cornering_stiffness_front: 130000.0, cornering_stiffness_rear: 150000.0,
    drive: rear, length: 5.0, width: 1.95, rear_overhang: 1.0, base_link_to_cg: 1.6,
    max_steering_angle: 0.6, max_steering_rate: 0.4}
  speed.cruise: 6.708204
  recovery.max_reverse: 17.5
seed: 17
duration: 83.420854
finish: 25.0
noise: 1.0
start: {x: 0.0, y: -0.121851, yaw: -2.808582, speed: 0.0}
plant: {model: drift, mass: 0.8, stiffness: 1.2, grip: 1.2}
laser:
- {x: 1.5, field_of_view: 6.283185, range: 60.0, noise: 0.01}
path:
  points:
  - [0.0, 0.0]
  - [13.971585, 0.0]
  - [27.94317, 0.0]
  - [1492.032921, 1.0e-06]
  - [2956.122672, 4.0e-06]
  closed: false
  left: 4.821592
  right: 4.821592
obstacles: []
