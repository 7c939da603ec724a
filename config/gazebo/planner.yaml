# The topics of the rover in yard.sdf. gazebo.launch.py lays this over the preset `rover`.
/**:
  ros__parameters:
    inputs: {scans: scan}
    outputs: {command_type: twist}
