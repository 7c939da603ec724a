# The paper's intersection controller as published, for study and not for a vehicle: the car is a
# point at its centre of gravity, boxes are in world axes and already inflated, and nothing waits.
# `rcoa solve` takes its car from here too. The paper gives no friction; 0.72 fits its figures.
/**:
  ros__parameters:
    vehicle:
      friction: 0.72
      height: 2.52
      max_step: 0.108
      cg_height: 0.0
      base_link_to_cg: 0.0
    actuator:
      delay: 0.0
      steering_lag: 0.0
    horizon:
      duration: 0.5
      steps: 7
    speed:
      cruise: 10.0
    avoidance:
      formulation: printed
      as_published: true
      margin: 0.0
      hidden_speed: 0.0
    solver:
      backend: ipopt
      max_iterations: 100
