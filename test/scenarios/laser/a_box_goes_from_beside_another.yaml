version: 1
title: A box goes from beside another
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 1.946047}
seed: 136
duration: 16.901819
finish: 8.082626
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 1.946047}
plant: {model: slip, mass: 0.8, stiffness: 0.8, grip: 0.8}
laser:
- {x: 0.174, yaw: 3.141593, beams: 1440, field_of_view: 6.283185, range: 1.784226,
  noise: 0.012167, dropouts: 0.027592, sweep: 0.032698, upside_down: true}
path:
  points:
  - [0.0, 0.0]
  - [0.941389, 0.0]
  - [1.882777, 0.0]
  - [147.836308, 0.0]
  - [293.789838, 0.0]
  closed: false
  left: 0.926708
  right: 0.308903
obstacles:
- {id: '0', x: 6.168626, y: 0.0, yaw: 0.0, length: 0.174, width: 0.494244, tracked: false}
- {id: '1', x: 6.168626, y: 0.617806, yaw: 0.0, length: 0.174, width: 0.556025, tracked: false,
  leaves: 11.714427}
