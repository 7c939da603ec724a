# For a closed track: all the grip that the vehicle's file tells of. Lay it over that file.
/**:
  ros__parameters:
    speed:
      cruise: 12.0
      headroom: 0.0
      max_lateral_acceleration: 30.0
      max_acceleration: 30.0
      max_deceleration: 30.0
      grip: 0.8
    avoidance:
      hidden_speed: 0.0
      time_gap: 0.2
    corridor:
      own_line: true
