version: 1
title: A pedestrian crosses just ahead
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 3.80338}
seed: 700618
duration: 8.278708
finish: 9.764778
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 3.80338}
plant: {model: slip, mass: 1.2, stiffness: 0.8, grip: 0.8}
path:
  points:
  - [0.0, 0.0]
  - [0.151678, 0.0]
  - [0.303356, 0.0]
  - [285.55682, 0.0]
  - [570.810285, 0.0]
  closed: false
  left: 0.979268
  right: 0.326423
obstacles:
- {id: '0', x: 7.848028, y: -1.04671, yaw: 1.938527, length: 0.093, width: 0.093,
  vx: -0.222187, vy: 0.576729, tracked: true}
- {id: '1', x: 8.090241, y: -1.67542, yaw: 1.938527, length: 0.093, width: 0.093,
  vx: -0.222187, vy: 0.576729, tracked: true}
