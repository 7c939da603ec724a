cmake_minimum_required(VERSION 3.16)
project(rcoa_planner)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Corridor.msg
  msg/CorridorWithStops.msg
  msg/ObstacleTrack.msg
  msg/ObstacleTrackArray.msg
  msg/PlannerStatus.msg
  msg/VehicleCommand.msg
  DEPENDENCIES geometry_msgs std_msgs
)

# The script knows what has changed, so it runs in every build.
option(RCOA_COMPILE "Compile what runs every cycle. The node does not start without it." ON)
if(RCOA_COMPILE)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  set(compiled ${CMAKE_CURRENT_BINARY_DIR}/compiled)
  add_custom_target(compile_cycle ALL VERBATIM
    COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/scripts/compile.py
      ${compiled}/work ${compiled}/done)
  install(DIRECTORY ${compiled}/done/rcoa_planner/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME})
endif()

install(DIRECTORY config/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/presets)
install(DIRECTORY msg/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/definitions)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
if("$ENV{ROS_DISTRO}" STREQUAL "jazzy")  # whose Nav2 refuses a tree with a port that it lacks
  file(READ config/nav2/navigate_car.xml tree)
  string(REGEX REPLACE " error_msg=\"[^\"]*\"" "" tree "${tree}")
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/navigate_car.xml "${tree}")
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/navigate_car.xml DESTINATION share/${PROJECT_NAME}/config/nav2)
endif()
install(PROGRAMS scripts/planner_node scripts/simulator_node scripts/activator_node scripts/rcoa
  DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/rcoa DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1800)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# The messages bring a Python package of this name, so the sources are laid over it. That comes
# last, since ament_cmake_python 2.8.7 and later install its empty __init__.py in ament_package().
install(DIRECTORY rcoa_planner/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE PATTERN *.so EXCLUDE)
