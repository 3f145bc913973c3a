if(NOT TARGET network_harness)
  return()
endif()
find_program(VIGIL_PEER_PYTHON python PATHS "${PROJECT_SOURCE_DIR}/build-peers/bin" NO_DEFAULT_PATH)
if(NOT VIGIL_PEER_PYTHON)
  vigil_skip_tests("types and recordings" "list in tests/python/requirements.txt")
  return()
endif()

add_executable(dynamic_node node.cpp)
target_link_libraries(dynamic_node PRIVATE VigilDDS::dds)

add_executable(monitored_node monitored_node.cpp)
target_link_libraries(monitored_node PRIVATE VigilDDS::dds)

file(GLOB modules CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" test_*.py)
find_program(VIGIL_CHROMIUM chromium)
find_program(VIGIL_CHROMEDRIVER chromedriver)
find_program(VIGIL_PROMTOOL promtool PATHS "${PROJECT_SOURCE_DIR}/build-promtool/root/usr/bin")
if(CMAKE_CROSSCOMPILING)
  list(REMOVE_ITEM modules test_monitor.py)
elseif(NOT (VIGIL_CHROMIUM AND VIGIL_CHROMEDRIVER AND VIGIL_PROMTOOL AND TARGET plant))
  vigil_skip_tests("the monitor's page" "chromium, chromium-driver and prometheus, and the examples")
  list(REMOVE_ITEM modules test_monitor.py)
endif()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${modules})
foreach(module IN LISTS modules)
  file(STRINGS ${module} cases REGEX "^    def test_")
  foreach(case IN LISTS cases)
    string(REGEX MATCH "test_([a-z0-9_]+)" case "${case}")
    add_test(NAME python.${CMAKE_MATCH_1}
      COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/../network/isolated" env -i VIGIL_NETWORK=local
              "QEMU_LD_PREFIX=$ENV{QEMU_LD_PREFIX}"
              "VIGIL=$<TARGET_FILE:VigilDDS::vigil>" "NODE=$<TARGET_FILE:dynamic_node>"
              "MONITORED_NODE=$<TARGET_FILE:monitored_node>" "PLANT=${PROJECT_BINARY_DIR}/examples/plant"
              "CHROMIUM=${VIGIL_CHROMIUM}" "CHROMEDRIVER=${VIGIL_CHROMEDRIVER}"
              "PROMTOOL=${VIGIL_PROMTOOL}"
              "${VIGIL_PEER_PYTHON}" -B -m unittest ${module} -k "*.${case}"
      WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
    set_tests_properties(python.${CMAKE_MATCH_1} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 300)
  endforeach()
endforeach()
