version: 1
title: A recovery that stops close beside the box
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 2.284732, recovery.max_reverse: 2.03}
seed: 154
duration: 28.741825
finish: 2.9
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 0.0}
plant: {model: slip, mass: 1.2, stiffness: 1.2, grip: 0.8}
laser:
- {x: 0.174, field_of_view: 6.283185, range: 6.96, noise: 0.01}
path:
  points:
  - [0.0, 0.0]
  - [1.848759, 0.0]
  - [3.697517, 0.0]
  - [269.457264, 0.0]
  - [535.217011, 0.0]
  closed: false
  left: 0.999666
  right: 0.302222
obstacles:
- {id: '0', x: 1.065469, y: -0.077449, yaw: 0.0, length: 0.806394, width: 0.331981,
  tracked: false}
