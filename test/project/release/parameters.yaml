my_planner:
  ros__parameters:
    vehicle: {mass: 1500, drive: rear}
    actuator.delay: 0.05
    speed: {cruise: 8}
    inputs: {require_obstacles: false}
