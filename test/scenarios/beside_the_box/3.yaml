version: 1
title: A recovery that stops close beside the box
config: sedan
parameters:
  vehicle: {mass: 2300, yaw_inertia: 4400, cg_to_front_axle: 1.45, cg_to_rear_axle: 1.6,
    cg_height: 0.7, cornering_stiffness_front: 130000.0, cornering_stiffness_rear: 150000.0,
    drive: rear, length: 5.0, width: 1.95, rear_overhang: 1.0, base_link_to_cg: 1.6,
    max_steering_angle: 0.6, max_steering_rate: 0.4}
  speed.cruise: 6.708204
  recovery.max_reverse: 17.5
seed: 353
duration: 83.420854
finish: 25.0
noise: 1.0
start: {x: 0.0, y: -0.0, yaw: -0.0, speed: 0.0}
plant: {model: drift, mass: 0.8, stiffness: 1.2, grip: 0.8}
laser:
- {x: 1.5, field_of_view: 6.283185, range: 60.0, noise: 0.01}
path:
  points:
  - [0.0, 0.0]
  - [5.020595, 0.0]
  - [10.041191, 0.0]
  - [1406.247382, 1.0e-06]
  - [2802.453574, 4.0e-06]
  closed: false
  left: 2.089178
  right: 6.852534
obstacles:
- {id: '0', x: 7.035016, y: 0.264051, yaw: 0.0, length: 5.231261, width: 1.856655,
  tracked: false}
- {id: '1', x: 0.0, y: -7.437534, yaw: 0.0, length: 50.0, width: 0.975, tracked: false}
- {id: '2', x: -0.0, y: 2.674178, yaw: 0.0, length: 50.0, width: 0.975, tracked: false}
