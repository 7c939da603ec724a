version: 1
title: A recovery that stops close beside the box
config: sedan
parameters: {speed.cruise: 6.0, recovery.max_reverse: 14.0}
seed: 81
duration: 74.666667
finish: 20.0
noise: 1.0
start: {x: 0.0, y: -0.0, yaw: -0.0, speed: 0.0}
plant: {model: drift, mass: 1.2, stiffness: 1.2, grip: 0.8}
laser:
- {x: 1.2, field_of_view: 6.283185, range: 48.0, noise: 0.01}
path:
  points:
  - [0.0, 0.0]
  - [11.459786, 0.0]
  - [22.919573, 0.0]
  - [1091.531013, 1.0e-06]
  - [2160.142453, 2.0e-06]
  closed: false
  left: 1.810023
  right: 5.970068
obstacles:
- {id: '0', x: 4.822043, y: 0.004361, yaw: 0.0, length: 1.803683, width: 1.803683,
  tracked: false}
- {id: '1', x: 0.0, y: -6.510068, yaw: 0.0, length: 40.0, width: 0.9, tracked: false}
- {id: '2', x: -0.0, y: 2.350023, yaw: 0.0, length: 40.0, width: 0.9, tracked: false}
