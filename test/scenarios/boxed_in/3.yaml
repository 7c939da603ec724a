version: 1
title: A car that has to back out
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 2.284732, recovery.max_reverse: 2.03}
seed: 10
duration: 28.741825
finish: 2.9
noise: 1.0
start: {x: 0.0, y: -0.0, yaw: -0.0, speed: 0.0}
plant: {model: slip, mass: 0.8, stiffness: 1.2, grip: 1.2}
laser:
- {x: 0.174, field_of_view: 6.283185, range: 6.96, noise: 0.01}
path:
  points:
  - [0.0, 0.0]
  - [1.509323, 0.0]
  - [3.018646, 0.0]
  - [366.469095, 0.0]
  - [729.919544, 0.0]
  closed: false
  left: 0.300285
  right: 0.993854
obstacles:
- {id: '0', x: 0.812106, y: 0.019119, yaw: 0.0, length: 0.228393, width: 0.228393,
  tracked: false}
