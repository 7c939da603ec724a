version: 1
title: A heavy car behind a gate sees an obstacle late
config: f1tenth
parameters: {actuator.delay: 0.1, vehicle.max_acceleration: 4.0, vehicle.max_deceleration: 5.0,
  vehicle.max_steering_rate: 1.0, vehicle.max_jerk: 5.0, vehicle.max_lateral_acceleration: 5.0,
  vehicle.max_lateral_jerk: 7.0, speed.cruise: 4.412883}
seed: 55
duration: 8.365044
finish: 10.873824
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 4.412883}
plant: {model: slip, mass: 1.2, stiffness: 0.8, grip: 0.8}
flaws: {gate: true}
path:
  points:
  - [0.0, 0.0]
  - [3.812029, 0.0]
  - [7.624059, 0.0]
  - [338.590257, 0.0]
  - [669.556455, 0.0]
  closed: false
  left: 0.303416
  right: 0.303416
obstacles:
- {id: '0', x: 9.009824, y: -0.113869, yaw: 0.0, length: 0.124, width: 0.124, tracked: true,
  leaves: 4.541885, seen_within: 6.1868}
