# Reports tests that cannot run because a tool is missing: an error under
# VIGIL_REQUIRE_ALL_TESTS, so that CI skips nothing, and a warning otherwise.
function(vigil_skip_tests what package)
  set(severity WARNING)
  if(VIGIL_REQUIRE_ALL_TESTS)
    set(severity FATAL_ERROR)
  endif()
  message(${severity} "The tests of ${what} need the package ${package}. `./dev test` installs it.")
endfunction()

# vigil_add_gtest(name SOURCES file... [LIBRARIES target...])
#
# A GoogleTest program whose cases each run in a process of their own, off the network.
function(vigil_add_gtest name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE
    ${arg_LIBRARIES} VigilDDS::dds GTest::gmock GTest::gtest GTest::gtest_main)
  gtest_discover_tests(${name}
    DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES ENVIRONMENT VIGIL_NETWORK=off TIMEOUT 120)
endfunction()

# A test that passes if `target`, which is left out of the ordinary build, compiles.
function(vigil_add_build_test target)
  add_test(NAME ${target} COMMAND "${CMAKE_COMMAND}" --build "${CMAKE_BINARY_DIR}" --target ${target})
  set_tests_properties(${target} PROPERTIES RUN_SERIAL ON TIMEOUT 1800)
endfunction()

if(VIGIL_WITH_NETWORK)
  set(cargo_packages --workspace)
endif()
if(CMAKE_CROSSCOMPILING_EMULATOR)
  # qemu-user ignores MADV_REMOVE.
  set(cargo_filter -- --skip memory_follows_what_is_unread)
endif()
add_test(NAME cargo_test
  COMMAND ${VIGIL_CARGO_COMMAND} test ${VIGIL_CARGO_OPTIONS} ${cargo_packages} ${cargo_filter}
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
set_tests_properties(cargo_test PROPERTIES
  ENVIRONMENT VIGIL_NETWORK=off RUN_SERIAL ON TIMEOUT 1800)

find_package(GTest CONFIG QUIET)
if(NOT TARGET GTest::gmock)
  vigil_skip_tests("the C++ API" libgmock-dev)
  return()
endif()
include(GoogleTest)

file(GLOB suites CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/*/CMakeLists.txt")
# Conan builds that one.
list(FILTER suites EXCLUDE REGEX "/conan/CMakeLists.txt$")
# Other suites use the network's harness and peers, so it goes first.
set(network_suite "${CMAKE_CURRENT_SOURCE_DIR}/network/CMakeLists.txt")
if(network_suite IN_LIST suites)
  list(PREPEND suites "${network_suite}")
  list(REMOVE_DUPLICATES suites)
endif()
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH directory)
  add_subdirectory("${directory}")
endforeach()
