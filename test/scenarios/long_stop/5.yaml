version: 1
title: A heavy car behind a gate sees an obstacle late
config: f1tenth
parameters: {actuator.delay: 0.1, vehicle.max_acceleration: 4.0, vehicle.max_deceleration: 5.0,
  vehicle.max_steering_rate: 1.0, vehicle.max_jerk: 5.0, vehicle.max_lateral_acceleration: 5.0,
  vehicle.max_lateral_jerk: 7.0, speed.cruise: 3.267765}
seed: 469
duration: 8.63834
finish: 9.687685
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 3.267765}
plant: {model: slip, mass: 1.2, stiffness: 0.8, grip: 0.8}
flaws: {gate: true}
path:
  points:
  - [0.0, 0.0]
  - [3.12361, 0.0]
  - [6.247219, 0.0]
  - [251.329629, 0.0]
  - [496.412039, 0.0]
  closed: false
  left: 0.303261
  right: 0.303261
obstacles:
- {id: '0', x: 7.167313, y: 0.061761, yaw: 0.0, length: 0.780372, width: 0.315525,
  tracked: true, leaves: 4.34117, seen_within: 4.796669}
