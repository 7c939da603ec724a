version: 1
title: Weave between three parked cars, then stop at the end of the road
path:
  points: [[0, 0], [170, 0]]
  left: 3.5
  right: 3.5
start: {speed: 10}
obstacles:
  - {id: first, x: 40, y: -0.8, length: 4.5, width: 1.8}
  - {id: second, x: 72, y: 0.8, length: 4.5, width: 1.8}
  - {id: third, x: 104, y: -0.8, length: 4.5, width: 1.8}
duration: 40
