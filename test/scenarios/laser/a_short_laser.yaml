version: 1
title: A short laser
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 3.484209}
seed: 16
duration: 14.08528
finish: 9.095419
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 3.484209}
plant: {model: slip, mass: 0.8, stiffness: 1.2, grip: 0.8}
laser:
- {range: 3.212495, noise: 0.01485, dropouts: 0.06633, sweep: 0.008179}
path:
  points:
  - [0.0, 0.0]
  - [1.287094, 0.0]
  - [2.574189, 0.0]
  - [263.889859, 0.0]
  - [525.205529, 0.0]
  closed: false
  left: 0.923964
  right: 0.307988
obstacles:
- {id: '0', x: 7.181419, y: 0.0, yaw: 0.0, length: 0.174, width: 0.492781, tracked: false}
- {id: '1', x: 7.181419, y: 0.615976, yaw: 0.0, length: 0.174, width: 0.554379, tracked: false,
  leaves: 9.717807}
