version: 1
title: A laden car sees an obstacle late
config: sedan
parameters: {vehicle.max_acceleration: 3.0, vehicle.max_deceleration: 5.0, vehicle.max_steering_rate: 1.0,
  vehicle.max_jerk: 5.0, vehicle.max_lateral_acceleration: 5.0, vehicle.max_lateral_jerk: 7.0,
  speed.cruise: 23.176824}
seed: 1128
duration: 26.888169
finish: 190.176749
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 23.176824}
plant: {model: slip, mass: 1.4, stiffness: 0.8, grip: 1.2}
flaws: {gate: true}
path:
  points:
  - [0.0, 0.0]
  - [23.578779, 0.0]
  - [47.157558, 0.0]
  - [1785.419347, 2.0e-06]
  - [3523.681137, 6.0e-06]
  closed: false
  left: 1.872071
  right: 1.872071
obstacles:
- {id: '0', x: 173.570005, y: 0.559935, yaw: 0.0, length: 4.606744, width: 1.777368,
  tracked: true, leaves: 17.620277, seen_within: 107.466822}
