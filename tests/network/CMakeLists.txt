if(NOT VIGIL_WITH_NETWORK)
  return()
endif()

find_program(VIGIL_IP ip PATHS /usr/sbin /sbin)
find_program(VIGIL_NFT nft PATHS /usr/sbin /sbin)
if(NOT VIGIL_IP OR NOT VIGIL_NFT)
  vigil_skip_tests("the network" "iproute2 and nftables")
  return()
endif()

vigil_generate_idl(TARGET network_types FILES Probe.idl)
add_library(network_harness OBJECT hosts.cpp main.cpp process.cpp)
target_include_directories(network_harness PUBLIC .)
target_link_libraries(network_harness PUBLIC network_types VigilDDS::dds GTest::gmock GTest::gtest)
target_compile_definitions(network_harness
  PRIVATE ISOLATED="${CMAKE_CURRENT_SOURCE_DIR}/isolated"
  PUBLIC VIGIL="$<TARGET_FILE:VigilDDS::vigil>")

# vigil_add_network_test(name source...)
#
# Makes the program name_tests. Each of its cases moves into a network namespace of its own, and
# ignores the caller's DDS settings.
function(vigil_add_network_test name)
  add_executable(${name}_tests ${ARGN})
  target_link_libraries(${name}_tests PRIVATE network_harness)
  set(options TEST_PREFIX ${name}. NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES ENVIRONMENT VIGIL_NETWORK=off SKIP_RETURN_CODE 77 TIMEOUT 300)
  # A hundred processes would starve any test beside them, and the suites whose names start with
  # Timely test what holds only if their threads get to run.
  set(serial *.AHundred*:Timely*)
  gtest_discover_tests(${name}_tests TEST_FILTER -${serial} ${options})
  gtest_discover_tests(${name}_tests TEST_FILTER ${serial} ${options} RUN_SERIAL ON)
endfunction()

vigil_add_network_test(network
  datagrams_test.cpp delivery_test.cpp hooks_test.cpp hosts_test.cpp liveliness_test.cpp
  loss_test.cpp roaming_test.cpp settings_test.cpp soak_test.cpp)

add_subdirectory(peers)
if(TARGET cyclone_peer AND TARGET fastdds_peer)
  target_sources(network_tests PRIVATE interoperability_test.cpp)
  target_compile_definitions(network_harness INTERFACE
    CYCLONE_PEER="$<TARGET_FILE:cyclone_peer>" FASTDDS_PEER="$<TARGET_FILE:fastdds_peer>")
  add_dependencies(network_harness cyclone_peer fastdds_peer)
endif()
