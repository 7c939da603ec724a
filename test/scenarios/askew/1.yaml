version: 1
title: Askew at the corridor's edge, with recovery off
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 2.284732, recovery.max_reverse: 0.0}
seed: 166
duration: 3.609774
finish: 2.9
noise: 1.0
start: {x: 0.0, y: 0.029782, yaw: -0.93734, speed: 0.0}
plant: {model: slip, mass: 0.8, stiffness: 0.8, grip: 1.2}
path:
  points:
  - [0.0, 0.0]
  - [2.165498, 0.0]
  - [4.330995, 0.0]
  - [304.844328, 0.0]
  - [605.357661, 0.0]
  closed: false
  left: 0.545909
  right: 0.545909
obstacles: []
