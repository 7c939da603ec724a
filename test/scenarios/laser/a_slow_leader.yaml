version: 1
title: A slow leader
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 2.971326}
seed: 19
duration: 8.190225
finish: 15.564658
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 2.971326}
plant: {model: slip, mass: 1.2, stiffness: 0.8, grip: 0.8}
laser:
- {x: 0.174, yaw: 3.141593, beams: 1440, field_of_view: 6.283185, range: 10.0, noise: 0.01146,
  dropouts: 0.091786, sweep: 0.002398, upside_down: true}
path:
  points:
  - [0.0, 0.0]
  - [0.605054, 0.0]
  - [1.210107, 0.0]
  - [224.059541, 0.0]
  - [446.908975, 0.0]
  closed: false
  left: 0.296827
  right: 0.890481
obstacles:
- id: '0'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 0.699841
  width: 0.323244
  tracked: false
  waypoints:
  - [0.0, 3.752632, 0.023899, 0.0]
  - [8.58636, 19.602, 0.023899, 0.0]
