version: 1
title: Cross traffic
config: sedan
parameters: {speed.cruise: 16.225123}
seed: 6
duration: 21.19042
finish: 112.802503
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 16.225123}
plant: {model: drift, mass: 1.2, stiffness: 0.8, grip: 1.2}
laser:
- {range: 122.547817, noise: 0.008057, dropouts: 0.018634, sweep: 0.049727}
path:
  points:
  - [0.0, 0.0]
  - [15.99568, 0.0]
  - [31.991359, 0.0]
  - [1248.87556, 1.0e-06]
  - [2465.759761, 3.0e-06]
  closed: false
  left: 1.932175
  right: 1.932175
obstacles:
- {id: '0', x: 89.117027, y: -22.061773, yaw: 1.235582, length: 5.557535, width: 1.917721,
  vx: 1.342225, vy: 3.852965, tracked: false}
- {id: '1', x: 85.852071, y: -31.43409, yaw: 1.235582, length: 5.557535, width: 1.917721,
  vx: 1.342225, vy: 3.852965, tracked: false}
