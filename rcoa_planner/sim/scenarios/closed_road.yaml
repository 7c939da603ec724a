version: 1
title: Stop before a closed road, and steer round the barrier once a lane opens
path:
  points: [[0, 0], [110, 0]]
  left: 5.4
  right: 1.8
start: {speed: 10}
obstacles:
  - {id: barrier, x: 55, y: 0, length: 1, width: 3}
  - {id: gate, x: 55, y: 3.6, length: 1, width: 3.4, leaves: 12}
duration: 35
