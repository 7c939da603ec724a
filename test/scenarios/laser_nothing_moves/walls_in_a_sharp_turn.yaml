version: 1
title: Walls in a sharp turn
config: f1tenth
parameters: {actuator.delay: 0.1, speed.cruise: 3.167751}
seed: 169
duration: 11.652196
finish: 13.294253
noise: 1.0
start: {x: 0.0, y: 0.0, yaw: 0.0, speed: 3.167751}
plant: {model: slip, mass: 1.2, stiffness: 0.8, grip: 0.8}
laser:
- {x: 0.174, yaw: 3.141593, beams: 1440, field_of_view: 6.283185, range: 10.031669,
  noise: 0.007149, dropouts: 0.041255, sweep: 0.037833}
path:
  points:
  - [0.0, 0.0]
  - [0.458385, 0.0]
  - [0.91677, 0.0]
  - [238.498078, 0.0]
  - [476.079386, 0.0]
  closed: false
  left: 1.08827
  right: 1.08827
obstacles:
- {id: '0', x: 6.080278, y: -0.063692, yaw: 2.398787, length: 0.314683, width: 0.288367,
  tracked: false}
- {id: '1', x: 11.125687, y: -0.043759, yaw: 2.793499, length: 0.428566, width: 0.209811,
  tracked: false}
- {id: '2', x: -1.16, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '3', x: -1.16, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '4', x: -0.116, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '5', x: -0.116, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '6', x: 0.928, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '7', x: 0.928, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '8', x: 1.972, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '9', x: 1.972, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '10', x: 3.016, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '11', x: 3.016, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '12', x: 4.06, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '13', x: 4.06, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '14', x: 5.104, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '15', x: 5.104, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '16', x: 6.148, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '17', x: 6.148, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '18', x: 7.192, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '19', x: 7.192, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '20', x: 8.236, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '21', x: 8.236, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '22', x: 9.28, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '23', x: 9.28, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '24', x: 10.324, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '25', x: 10.324, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '26', x: 11.368, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '27', x: 11.368, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '28', x: 12.412, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '29', x: 12.412, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '30', x: 13.456, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '31', x: 13.456, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '32', x: 14.5, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '33', x: 14.5, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '34', x: 15.544, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '35', x: 15.544, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '36', x: 16.588, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '37', x: 16.588, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '38', x: 17.632, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '39', x: 17.632, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '40', x: 18.676, y: -1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
- {id: '41', x: 18.676, y: 1.19677, yaw: 0.0, length: 1.16, width: 0.155, tracked: false}
