# The program whose processes talk to those of another release. It is built against every release
# and today's tree, so it and tests/network's harness can use only the oldest release's API.
#
#   SIDES   the folder that has a folder for each release, and one for today
#   OWN     the side that this build is for
#   OTHERS  the sides to run its cases with
cmake_minimum_required(VERSION 3.22)
project(VigilCompatPrograms LANGUAGES CXX)

# Where VigilDDS_DIR does not suit, no other installed Vigil may stand in.
find_package(VigilDDS REQUIRED NO_DEFAULT_PATH)
find_package(GTest CONFIG REQUIRED)
include(GoogleTest)
enable_testing()

cmake_path(SET network NORMALIZE "${CMAKE_CURRENT_SOURCE_DIR}/../../network")
vigil_generate_idl(TARGET probe_types FILES "${network}/Probe.idl")
add_executable(talk
  changes_test.cpp coherence_test.cpp delivery_test.cpp discovery_test.cpp durability_test.cpp
  liveliness_test.cpp main.cpp sides.cpp "${network}/process.cpp")
set_target_properties(talk PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(talk PRIVATE -Wall -Wextra -Wpedantic)
target_include_directories(talk PRIVATE "${network}")
target_compile_definitions(talk PRIVATE ISOLATED="${network}/isolated" OWN_SIDE="${SIDES}/${OWN}")
target_link_libraries(talk PRIVATE probe_types VigilDDS::dds GTest::gmock GTest::gtest)

# A release need not open what a later one stored.
set(cases *)
if(NOT OWN STREQUAL "today")
  set(cases -Upgrade.*)
endif()
foreach(other IN LISTS OTHERS)
  gtest_discover_tests(talk TEST_PREFIX ${OWN}-with-${other}. TEST_FILTER ${cases}
    NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES ENVIRONMENT "OTHER_SIDE=${SIDES}/${other}" TIMEOUT 300)
endforeach()
