# A local costmap for a car with a laser scanner. The footprint, the window's size and resolution
# and the sensor's ranges follow from the vehicle's file, unless they are given here.
local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_link
      rolling_window: true
      update_frequency: 10.0
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan open_space
        scan:
          topic: scan
          data_type: LaserScan
          marking: true
          clearing: true
          max_obstacle_height: 2.0
        # A beam with no return clears too. It needs a source of its own: one that marks would
        # put a wall at the laser's range.
        open_space:
          topic: scan
          data_type: LaserScan
          marking: false
          clearing: true
          inf_is_valid: true
          max_obstacle_height: 2.0
      # For Nav2's behaviours; the planner reads only lethal cells.
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.7
        cost_scaling_factor: 3.0
