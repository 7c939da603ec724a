version: 1
title: Turn round in three moves
path:
  segments:
    - {length: 6}
    - {length: 5.2, radius: 5}
    - {length: -5.2, radius: -5}
    - {length: 5.308, radius: 5}
    - {length: 10}
  left: 3
  right: 3
duration: 45
