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
endif()

find_path(ASIO_INCLUDE_DIR asio.hpp)
if(ASIO_INCLUDE_DIR)
  add_example(event_loop "sensor 1: 20.*sensor 1: 22")
  target_include_directories(event_loop SYSTEM PRIVATE "${ASIO_INCLUDE_DIR}")
elseif(VIGIL_REQUIRE_ALL_TESTS)
  message(FATAL_ERROR "The event_loop example needs the package libasio-dev.")
endif()
