version: 1
title: Let oncoming traffic by, pass a parked van, yield to a walker, overtake a slow car
path:
  points: [[0, 0], [320, 0]]
  left: 5.4
  right: 1.8
start: {speed: 10}
obstacles:
  - {id: van, x: 50, y: -0.4, length: 5.5, width: 2}
  - {id: oncoming, x: 100, y: 3.6, yaw: 3.1416, vx: -10, length: 4.5, width: 1.8}
  - {id: walker, x: 105, y: -19, vy: 1.4, length: 0.5, width: 0.5}
  - {id: slow car, x: 110, y: 0, vx: 3, length: 4.5, width: 1.8}
duration: 60
