version: 1
title: Turn left across oncoming traffic, as in the paper
path:
  segments: [{length: 10}, {length: 15.708, radius: 10}, {length: 60}]
  left: 6
  right: 9
start: {speed: 10}
obstacles:
  # The paper's box, at 35 mph.
  - {id: oncoming, x: 50.086, y: 3.6576, yaw: 3.14159265, vx: -15.6, length: 3.1333, width: 2}
plant: {model: slip}
finish: 32
duration: 20
