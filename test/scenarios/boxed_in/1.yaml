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
seed: 2
duration: 83.420854
finish: 25.0
noise: 1.0
start: {x: 0.0, y: -0.0, yaw: -0.0, speed: 0.0}
plant: {model: drift, mass: 0.8, stiffness: 1.2, grip: 0.8}
path:
  points:
  - [0.0, 0.0]
  - [12.754458, 0.0]
  - [25.508916, 0.0]
  - [789.443477, 0.0]
  - [1553.378038, 1.0e-06]
  closed: false
  left: 1.998775
  right: 6.581324
obstacles:
- {id: '0', x: 5.437443, y: 0.161218, yaw: 0.0, length: 1.179835, width: 1.179835,
  tracked: true}
- {id: '1', x: 0.0, y: -7.166324, yaw: 0.0, length: 50.0, width: 0.975, tracked: true}
- {id: '2', x: -0.0, y: 2.583775, yaw: 0.0, length: 50.0, width: 0.975, tracked: true}
