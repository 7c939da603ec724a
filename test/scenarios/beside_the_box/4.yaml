version: 1
title: A recovery that stops close beside the box
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 2.284732, recovery.max_reverse: 2.03}
seed: 964
duration: 28.741825
finish: 2.9
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 0.0}
plant: {model: slip, mass: 0.8, stiffness: 1.2, grip: 0.8}
laser:
- {x: 0.174, field_of_view: 6.283185, range: 6.96, noise: 0.01}
path:
  points:
  - [0.0, 0.0]
  - [1.356416, 0.0]
  - [2.712832, 0.0]
  - [225.540427, 0.0]
  - [448.368021, 0.0]
  closed: false
  left: 1.019539
  right: 0.308846
obstacles:
- {id: '0', x: 0.887476, y: -0.032509, yaw: 0.0, length: 0.217984, width: 0.217984,
  tracked: false}
- {id: '1', x: -0.0, y: 1.112539, yaw: 0.0, length: 5.8, width: 0.155, tracked: false}
- {id: '2', x: 0.0, y: -0.401846, yaw: 0.0, length: 5.8, width: 0.155, tracked: false}
