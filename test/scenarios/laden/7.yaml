version: 1
title: A laden car sees an obstacle late
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 3.209624}
seed: 1297
duration: 7.361953
finish: 6.70651
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 3.209624}
plant: {model: slip, mass: 1.4, stiffness: 0.8, grip: 0.8}
path:
  points:
  - [0.0, 0.0]
  - [1.373588, 0.0]
  - [2.747176, 0.0]
  - [243.469011, 0.0]
  - [484.190846, 0.0]
  closed: false
  left: 0.314691
  right: 0.314691
obstacles:
- {id: '0', x: 4.84251, y: 0.109959, yaw: 0.0, length: 0.124, width: 0.124, tracked: true,
  leaves: 3.474093, seen_within: 2.770472}
