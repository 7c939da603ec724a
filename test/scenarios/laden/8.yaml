version: 1
title: A laden car sees an obstacle late
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 2.00188}
seed: 1309
duration: 7.444301
finish: 4.81076
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 2.00188}
plant: {model: slip, mass: 1.4, stiffness: 0.8, grip: 0.8}
path:
  points:
  - [0.0, 0.0]
  - [0.905085, 0.0]
  - [1.81017, 0.0]
  - [151.951206, 0.0]
  - [302.092243, 0.0]
  closed: false
  left: 0.300408
  right: 0.300408
obstacles:
- {id: '0', x: 2.94676, y: 0.114399, yaw: 0.0, length: 0.124, width: 0.124, tracked: true,
  leaves: 3.127665, seen_within: 1.670437}
