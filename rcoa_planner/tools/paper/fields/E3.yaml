# E1 with a taller first box: nearly infeasible.
version: 1
start: -15
duration: 3.5
steps: {default: 30, ellipse: 75}
w2: 1300
restoring_w2: 20
m1: 52
boxes:
  - {x_min: -1, x_max: 1, y_min: -4, y_max: 1.75, side: left, m3: 7}
  - {x_min: 11, x_max: 13, y_min: 0, y_max: 8, side: right, m3: 9}
  - {x_min: 25, x_max: 27, y_min: -4, y_max: 1.75, side: left, m3: 15}
