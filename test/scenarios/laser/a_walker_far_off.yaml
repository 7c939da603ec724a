version: 1
title: A walker far off
config: sedan
parameters: {speed.cruise: 23.906383}
seed: 51
duration: 21.374154
finish: 169.719132
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 23.906383}
plant: {model: drift, mass: 0.8, stiffness: 0.8, grip: 0.8}
laser:
- {range: 226.47821, noise: 0.019505, dropouts: 0.073575, sweep: 0.060475}
path:
  points:
  - [0.0, 0.0]
  - [9.643626, 0.0]
  - [19.287252, 0.0]
  - [1812.265957, 2.0e-06]
  - [3605.244661, 6.0e-06]
  closed: false
  left: 5.660688
  right: 1.886896
obstacles:
- {id: '0', x: 153.17542, y: -7.479082, yaw: 1.498226, length: 0.54, width: 0.54,
  vx: 0.083099, vy: 1.143075, tracked: false}
- {id: '1', x: 152.975113, y: -10.234436, yaw: 1.498226, length: 0.54, width: 0.54,
  vx: 0.083099, vy: 1.143075, tracked: false}
