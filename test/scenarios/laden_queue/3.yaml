version: 1
title: A laden car behind a gate gives up overtaking a queue
config: sedan
parameters: {vehicle.max_acceleration: 3.0, vehicle.max_deceleration: 5.0, vehicle.max_steering_rate: 1.0,
  vehicle.max_jerk: 5.0, vehicle.max_lateral_acceleration: 5.0, vehicle.max_lateral_jerk: 7.0,
  speed.cruise: 23.173595}
seed: 1599
duration: 13
finish: 220.331503
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 23.173595}
plant: {model: drift, mass: 1.2, stiffness: 0.8, grip: 0.8}
flaws: {gate: true}
path:
  points:
  - [0.0, 0.0]
  - [34.519621, 0.0]
  - [69.039241, 0.0]
  - [1807.058846, 2.0e-06]
  - [3545.07845, 6.0e-06]
  closed: false
  left: 1.895074
  right: 5.685222
obstacles:
- id: '0'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 3.629319
  width: 1.859955
  tracked: true
  waypoints:
  - [0.0, 177.697618, 0.0, 0.0]
  - [13.92813, 177.697618, 0.0, 0.0]
- id: '1'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.180574
  width: 1.895571
  tracked: true
  waypoints:
  - [0.0, 186.224395, 0.0, 0.0]
  - [13.92813, 186.224395, 0.0, 0.0]
- id: '2'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.767958
  width: 1.944922
  tracked: true
  waypoints:
  - [0.0, 194.751172, 0.0, 0.0]
  - [13.92813, 194.751172, 0.0, 0.0]
- id: '3'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.808862
  width: 1.79922
  tracked: true
  waypoints:
  - [0.0, 203.277949, 0.0, 0.0]
  - [13.92813, 203.277949, 0.0, 0.0]
- id: '4'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.182334
  width: 1.952378
  tracked: true
  waypoints:
  - [0.0, 211.804726, 0.0, 0.0]
  - [13.92813, 211.804726, 0.0, 0.0]
- id: '5'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.590999
  width: 1.629113
  tracked: true
  waypoints:
  - [0.0, 382.663426, -3.790148, 3.141593]
  - [13.92813, 85.51225, -3.790148, 3.141593]
- id: '6'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.44336
  width: 1.757432
  tracked: true
  waypoints:
  - [0.0, 447.427622, -3.790148, 3.141593]
  - [13.92813, 150.276445, -3.790148, 3.141593]
- id: '7'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 3.641519
  width: 1.748099
  tracked: true
  waypoints:
  - [0.0, 544.084793, -3.790148, 3.141593]
  - [13.92813, 246.933617, -3.790148, 3.141593]
- id: '8'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 5.517519
  width: 1.714903
  tracked: true
  waypoints:
  - [0.0, 633.208247, -3.790148, 3.141593]
  - [13.92813, 336.05707, -3.790148, 3.141593]
- id: '9'
  x: 0.0
  y: 0.0
  yaw: 0.0
  length: 4.952581
  width: 1.65104
  tracked: true
  waypoints:
  - [0.0, 731.574166, -3.790148, 3.141593]
  - [13.92813, 434.422989, -3.790148, 3.141593]
