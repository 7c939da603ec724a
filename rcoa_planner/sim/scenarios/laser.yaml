version: 1
title: A 1:10 car with nothing but a laser passes a box, waits for a walker and overtakes
config: f1tenth
laser: {range: 10}
path:
  segments: [{length: 32}]
  left: 1
  right: 1
obstacles:
  - {id: left wall, x: 16, y: 1.25, length: 36, width: 0.2}
  - {id: right wall, x: 3.5, y: -1.25, length: 11, width: 0.2}
  - {id: far right wall, x: 23, y: -1.25, length: 22, width: 0.2}
  - {id: box, x: 5, y: 0.1, length: 0.4, width: 0.4}
  - id: walker
    length: 0.25
    width: 0.25
    waypoints: [[2, 10.5, -1.6, 1.57], [5.6, 10.5, 0.95, 1.57]]
  - {id: slower car, x: 10, y: 0, length: 0.58, width: 0.31, vx: 1.0}
duration: 30
