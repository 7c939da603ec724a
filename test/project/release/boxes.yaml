version: 1
start: 0
speed: 15
duration: 3.5
steps: 30
w1: 3
w2: 350
restoring_w2: 400
m1: 90
corridor: [-2, 6]
boxes:
  - {x_min: 14, x_max: 18, y_min: -0.5, y_max: 1, m3: 10, vx: 1, vy: 0}
  - {outline: [[30, 2, 3], [32, 1, 3], [34, 2, 3]], side: right}
  - {x_min: 45, y_min: -2, y_max: 0.5}
