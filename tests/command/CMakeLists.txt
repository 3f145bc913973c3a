# The vigil command against running programs, with the harness and the peers of tests/network.
if(NOT TARGET network_tests)
  return()
endif()

set(harness "${CMAKE_CURRENT_SOURCE_DIR}/../network")
add_executable(command_tests inspect_test.cpp "${harness}/main.cpp" "${harness}/process.cpp")
target_include_directories(command_tests PRIVATE "${harness}")
target_link_libraries(command_tests PRIVATE network_types VigilDDS::dds GTest::gmock GTest::gtest)
target_compile_definitions(command_tests PRIVATE
  ISOLATED="${harness}/isolated" VIGIL="$<TARGET_FILE:VigilDDS::vigil>")

if(TARGET cyclone_peer AND TARGET fastdds_peer)
  target_compile_definitions(command_tests PRIVATE
    CYCLONE_PEER="$<TARGET_FILE:cyclone_peer>" FASTDDS_PEER="$<TARGET_FILE:fastdds_peer>")
  add_dependencies(command_tests cyclone_peer fastdds_peer)
endif()

gtest_discover_tests(command_tests
  TEST_PREFIX command. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
  PROPERTIES ENVIRONMENT VIGIL_NETWORK=off SKIP_RETURN_CODE 77 TIMEOUT 300)
