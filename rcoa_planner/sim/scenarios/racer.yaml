version: 1
title: A 1:10 car laps an oval with boxes on it
config: f1tenth
path:
  segments: [{length: 10}, {length: 6.283, radius: 2}, {length: 10}, {length: 6.1, radius: 2}]
  closed: true
  left: 1
  right: 1
obstacles:
  - {id: first, x: 6, y: 0.1, length: 0.4, width: 0.4}
  - {id: second, x: 7, y: 3.9, length: 0.4, width: 0.4}
  - {id: third, x: 3, y: 4.2, length: 0.4, width: 0.4}
duration: 20
