version: 1
title: A heavy car behind a gate sees an obstacle late
config: f1tenth
parameters: {actuator.delay: 0.1, vehicle.max_acceleration: 4.0, vehicle.max_deceleration: 5.0,
  vehicle.max_steering_rate: 1.0, vehicle.max_jerk: 5.0, vehicle.max_lateral_acceleration: 5.0,
  vehicle.max_lateral_jerk: 7.0, speed.cruise: 3.224227}
seed: 73
duration: 8.213366
finish: 8.496994
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 3.224227}
plant: {model: slip, mass: 1.2, stiffness: 0.8, grip: 0.8}
flaws: {gate: true}
path:
  points:
  - [0.0, 0.0]
  - [2.316229, 0.0]
  - [4.632457, 0.0]
  - [246.449457, 0.0]
  - [488.266456, 0.0]
  closed: false
  left: 0.332675
  right: 0.332675
obstacles:
- {id: '0', x: 6.103651, y: -0.028242, yaw: 0.0, length: 0.653343, width: 0.325061,
  tracked: true, leaves: 4.027495, seen_within: 4.437348}
