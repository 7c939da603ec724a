# Laid over a vehicle's file, this makes the node stand in for Nav2's controller_server, at 20 Hz.
/**:
  ros__parameters:
    nav2:
      enabled: true
    horizon:
      duration: 1.5
      steps: 30
