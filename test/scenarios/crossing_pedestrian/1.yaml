version: 1
title: A pedestrian crosses just ahead
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 1.730361}
seed: 700039
duration: 10.074681
finish: 6.928668
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 1.730361}
plant: {model: slip, mass: 0.8, stiffness: 0.8, grip: 0.8}
path:
  points:
  - [0.0, 0.0]
  - [0.569117, 0.0]
  - [1.138234, 0.0]
  - [130.915333, 0.0]
  - [260.692433, 0.0]
  closed: false
  left: 0.889045
  right: 0.296348
obstacles:
- {id: '0', x: 4.006541, y: -1.684649, yaw: 1.227527, length: 0.093, width: 0.093,
  vx: 0.23536, vy: 0.658499, tracked: true}
- {id: '1', x: 3.749801, y: -2.402967, yaw: 1.227527, length: 0.093, width: 0.093,
  vx: 0.23536, vy: 0.658499, tracked: true}
