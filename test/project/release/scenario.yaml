version: 1
title: Every key but the map
config: parameters.yaml
parameters: {avoidance.margin: 0.4}
path: {segments: [{length: 10}, {length: 30, radius: 60}], left: 4, right: 3, speed: 9, closed: false}
start: {x: 0, y: 0, yaw: 0, speed: 8}
obstacles:
  - {id: parked, x: 22, y: -0.6, yaw: 0.2, length: 4, width: 1.8, side: 1, seen_within: 50}
  - {id: walker, length: 0.5, width: 0.5, waypoints: [[0, 5, 9, 0], [9, 14, 9, 0]], predicted: true}
  - {x: -30, y: 0, vx: 5, vy: 0, length: 4, width: 2, appears: 0.5, leaves: 1, tracked: true}
duration: 10
finish: 6
plant: {model: slip, mass: 1.1, stiffness: 0.9, grip: 1}
noise: 0.5
seed: 3
