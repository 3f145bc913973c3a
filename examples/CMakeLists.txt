vigil_generate_idl(TARGET plant_types FILES Plant.idl)

# Each example is also a test: it fails unless it prints what matches `expected`.
function(add_example name expected)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE VigilDDS::dds plant_types)
  add_test(NAME example_${name} COMMAND ${name})
  set_tests_properties(example_${name} PROPERTIES
    PASS_REGULAR_EXPRESSION "${expected}" ENVIRONMENT VIGIL_NETWORK=off TIMEOUT 60)
endfunction()

add_example(listener "writers: 1.*sensor 1: 20.5.*sensor 3: 22.5")
add_example(waitset "sensor 1: 21.*sensor 1: 23.*stopped")
add_example(query "^above 30: 4 2\nabove 20: 3\n$")
add_example(explain "LIVELINESS.*RELIABILITY.*mismatches after the fix: 0")
add_example(in_place "brightness 10, in place\n.*brightness 20, in place")
add_example(test_domain "at 59 minutes: primary\nat 61 minutes: backup")

add_example(failover "primary is in charge.*alive 1, lost 1.*backup is in charge.*Done")
if(VIGIL_WITH_NETWORK)
  target_compile_definitions(failover PRIVATE FAILOVER_ACROSS_PROCESSES)
  # It runs for ever, so the monitor's tests are its test.
  add_executable(plant plant.cpp)
  target_link_libraries(plant PRIVATE VigilDDS::dds plant_types)
endif()

vigil_generate_idl(TARGET ros2_types FILES ros2/std_msgs/msg/String.idl ROS2)
add_executable(ros2_chatter ros2/chatter.cpp)
target_link_libraries(ros2_chatter PRIVATE VigilDDS::dds ros2_types)
add_test(NAME example_ros2_chatter COMMAND ros2_chatter 1)
set_tests_properties(example_ros2_chatter PROPERTIES ENVIRONMENT VIGIL_NETWORK=off TIMEOUT 60
  PASS_REGULAR_EXPRESSION "rt/chatter has the type std_msgs::msg::dds_::String_\nheard: hello 1")

vigil_generate_idl(TARGET shape_types FILES shapes/Shape.idl)
add_executable(shapes shapes/options.cpp shapes/shapes.cpp)
target_link_libraries(shapes PRIVATE VigilDDS::dds shape_types)
# The OMG's driver names a product by what comes before "_shape".
set_target_properties(shapes PROPERTIES OUTPUT_NAME vigil_shape_main)
add_test(NAME example_shapes COMMAND shapes -P -t Square -w -z 0 --num-iterations 2)
set_tests_properties(example_shapes PROPERTIES ENVIRONMENT VIGIL_NETWORK=off TIMEOUT 60
  PASS_REGULAR_EXPRESSION "Square +BLUE +[0-9]+ [0-9]+ .2.\nDone")

find_path(ASIO_INCLUDE_DIR asio.hpp)
if(ASIO_INCLUDE_DIR)
  add_example(event_loop "sensor 1: 20.*sensor 1: 22")
  target_include_directories(event_loop SYSTEM PRIVATE "${ASIO_INCLUDE_DIR}")
elseif(VIGIL_REQUIRE_ALL_TESTS)
  message(FATAL_ERROR "The event_loop example needs the package libasio-dev.")
endif()
