version: 1
title: Drive past a bay and reverse into it, between two cars
path:
  segments:
    - {length: 20}
    - {length: -7.069, radius: -4.5}
    - {length: -4.5}
  left: 3
  right: 3
obstacles:
  - {id: left neighbour, x: 12.7, y: -7.9, yaw: 1.571, length: 4.4, width: 1.8}
  - {id: right neighbour, x: 18.3, y: -7.9, yaw: 1.571, length: 4.4, width: 1.8}
duration: 45
