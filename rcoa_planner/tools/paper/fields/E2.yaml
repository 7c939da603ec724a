# Short, wide boxes.
version: 1
start: -20
duration: 4
steps: {default: 30, mioa: 34, scvx: 34}
w2: 50
m1: 52
boxes:
  - {x_min: -5, x_max: 5, y_min: -2, y_max: 1.5, side: left, m3: 7}
  - {x_min: 20, x_max: 27, y_min: -0.5, y_max: 3, side: right, m3: 7}
