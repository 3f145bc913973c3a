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
add_executable(network_tests
  main.cpp process.cpp hosts.cpp
  changes_test.cpp coherence_test.cpp delivery_test.cpp discovery_test.cpp hosts_test.cpp
  liveliness_test.cpp settings_test.cpp)
target_link_libraries(network_tests PRIVATE network_types VigilDDS::dds GTest::gmock GTest::gtest)
target_compile_definitions(network_tests PRIVATE ISOLATED="${CMAKE_CURRENT_SOURCE_DIR}/isolated")

add_subdirectory(peers)
if(TARGET cyclone_peer AND TARGET fastdds_peer)
  target_sources(network_tests PRIVATE interoperability_test.cpp)
  target_compile_definitions(network_tests PRIVATE
    CYCLONE_PEER="$<TARGET_FILE:cyclone_peer>" FASTDDS_PEER="$<TARGET_FILE:fastdds_peer>")
  add_dependencies(network_tests cyclone_peer fastdds_peer)
endif()

# Each case moves into a network namespace of its own, and ignores the caller's DDS settings.
gtest_discover_tests(network_tests
  TEST_PREFIX network. NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
  PROPERTIES ENVIRONMENT VIGIL_NETWORK=off SKIP_RETURN_CODE 77 TIMEOUT 300)
