# Laid over a vehicle's file, this makes the node speak Autoware's messages, within its gate's limits.
/**:
  ros__parameters:
    inputs:
      path_type: autoware
      obstacles_type: autoware_predicted
      steering_type: autoware
      grid_threshold: 58  # Autoware's grids hold 1 to 99, and its own planners take 58 for occupied
    outputs:
      command_type: autoware
      gear: true
      gate: autoware
