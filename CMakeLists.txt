cmake_minimum_required(VERSION 3.20)
project(cckcbs_ros)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(interface_dependencies action_msgs builtin_interfaces geometry_msgs nav_msgs std_msgs)
foreach(dependency ${interface_dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})
ament_export_dependencies(rosidl_default_runtime)

# rosidl installs a Python package of the same name, so ament_python_install_package cannot be used
# (ros2/rosidl_python#141), and our modules go in beside the generated ones. rosidl's __init__.py is empty;
# ours is copied over it in the build folder, so that every kind of install gets the right one.
configure_file(${PROJECT_NAME}/__init__.py "rosidl_generator_py/${PROJECT_NAME}/__init__.py" COPYONLY)

set(nodes planner_node coordinator_node executor_node simulator_node mission_node)
foreach(program ${nodes} cckcbs demo)
  if(program STREQUAL "cckcbs")
    set(module cli.main)
  elseif(program STREQUAL "demo")
    set(module cli.demo)
  else()
    set(module ros.${program})
  endif()
  configure_file(scripts/program.in programs/${program} @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/${program}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/cckcbs" DESTINATION bin)
install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

file(GLOB modules CONFIGURE_DEPENDS ${PROJECT_NAME}/*.py ${PROJECT_NAME}/py.typed)
list(FILTER modules EXCLUDE REGEX "/__init__\\.py$")
ament_get_python_install_dir(python_folder)
install(FILES ${modules} DESTINATION "${python_folder}/${PROJECT_NAME}")
foreach(folder cli control files model planning risk ros)
  install(DIRECTORY ${PROJECT_NAME}/${folder} DESTINATION "${python_folder}/${PROJECT_NAME}" PATTERN __pycache__ EXCLUDE)
endforeach()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(tests test TIMEOUT 1200 WORKING_DIRECTORY "${PROJECT_BINARY_DIR}")
endif()

ament_package()
