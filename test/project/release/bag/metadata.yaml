rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    rcoa_parameters: '{"vehicle.mass": 1500.0, "vehicle.drive": "rear", "actuator.delay":
      0.05, "speed.cruise": 8.0, "avoidance.margin": 0.4, "inputs.require_obstacles":
      false}'
  duration:
    nanoseconds: 900000000
  files:
  - duration:
      nanoseconds: 900000000
    message_count: 51
    path: bag.db3
    starting_time:
      nanoseconds_since_epoch: 1000000000
  message_count: 51
  relative_file_paths:
  - bag.db3
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1000000000
  storage_identifier: sqlite3
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /corridor
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 0, sec: 0}\n  depth: 1\n  durability: 1\n  history: 1\n  lifespan:
        {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec: 0,
        sec: 0}\n  reliability: 1"
      serialization_format: cdr
      type: rcoa_planner/msg/Corridor
      type_description_hash: 
        RIHS01_c8fed5c34b9719c43fac1c4c14b56223b109547d9e40bf4a6daaf1e087770cf0
  - message_count: 10
    topic_metadata:
      name: /odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 10
    topic_metadata:
      name: /obstacles
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rcoa_planner/msg/ObstacleTrackArray
      type_description_hash: 
        RIHS01_5e2855741ded9aef3ec5e488112bc8be3ae522623681a6e02303cd8e1c9d4c98
  - message_count: 10
    topic_metadata:
      name: /vehicle_command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rcoa_planner/msg/VehicleCommand
      type_description_hash: 
        RIHS01_e722686caa796d22a2d1cd61fe5ed2ce0a9f09ec9411d96b7c6b03baa61a55b1
  - message_count: 10
    topic_metadata:
      name: /rcoa_planner/status
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rcoa_planner/msg/PlannerStatus
      type_description_hash: 
        RIHS01_48bf6744b26e13baf22facfa2c63ab227b007deeb146816a76d7561e8d6ce6ac
  - message_count: 10
    topic_metadata:
      name: /local_plan
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Path
      type_description_hash: 
        RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b
  version: 8
