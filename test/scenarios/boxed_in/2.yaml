version: 1
title: A car that has to back out
config: sedan
parameters: {speed.cruise: 6.0, recovery.max_reverse: 14.0}
seed: 3
duration: 74.666667
finish: 20.0
noise: 1.0
start: {x: 0.0, y: -0.275068, yaw: -0.991228, speed: 0.0}
plant: {model: drift, mass: 0.8, stiffness: 1.2, grip: 1.2}
path:
  points:
  - [0.0, 0.0]
  - [5.387779, 0.0]
  - [10.775558, 0.0]
  - [582.825621, 0.0]
  - [1154.875684, 1.0e-06]
  closed: false
  left: 3.716754
  right: 3.716754
obstacles: []
