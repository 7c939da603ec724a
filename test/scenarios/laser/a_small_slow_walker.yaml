version: 1
title: A small, slow walker
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 4.800696}
seed: 4
duration: 8.176938
finish: 11.93443
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 4.800696}
plant: {model: slip, mass: 1.2, stiffness: 1.2, grip: 1.2}
laser:
- {x: 0.174, beams: 720, field_of_view: 6.283185, range: 15.174119, noise: 0.012049,
  dropouts: 0.09428, sweep: 0.033283, upside_down: true}
path:
  points:
  - [0.0, 0.0]
  - [1.737193, 0.0]
  - [3.474386, 0.0]
  - [363.526614, 0.0]
  - [723.578842, 0.0]
  closed: false
  left: 0.892897
  right: 0.297632
obstacles:
- {id: '0', x: 9.872295, y: 1.192131, yaw: -1.783821, length: 0.093, width: 0.093,
  vx: -0.127906, vy: -0.591319, tracked: false}
- {id: '1', x: 10.014954, y: 1.851653, yaw: -1.783821, length: 0.093, width: 0.093,
  vx: -0.127906, vy: -0.591319, tracked: false}
