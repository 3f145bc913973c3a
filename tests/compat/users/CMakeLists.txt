# A release's own programs, with the headers that its `vigil idl` generates, on today's tree.
#
#   SIDES    the folder that has a folder for each release, and one for today
#   RELEASE  the release's version
cmake_minimum_required(VERSION 3.22)
project(VigilCompatUsers LANGUAGES CXX)

set(release "${SIDES}/${RELEASE}")
cmake_path(SET isolated NORMALIZE "${CMAKE_CURRENT_SOURCE_DIR}/../../network/isolated")

set(VIGIL_IDL_EXECUTABLE "${release}/prefix/bin/vigil" CACHE FILEPATH "" FORCE)
# Where VigilDDS_DIR does not suit, no other installed Vigil may stand in.
find_package(VigilDDS ${RELEASE} REQUIRED NO_DEFAULT_PATH)
find_package(GTest CONFIG REQUIRED)
enable_testing()

# add_test starts each program through this.
set(CMAKE_CROSSCOMPILING_EMULATOR "${isolated}")

set(VIGIL_WITH_NETWORK ${VigilDDS_WITH_NETWORK})
set(VIGIL_REQUIRE_ALL_TESTS ON)
add_subdirectory("${release}/source/examples" examples)

# The examples have one plain type. This has every construct of IDL.
set(idl "${release}/source/tests/idl")
file(GLOB idl_files "${idl}/*.idl")
vigil_generate_idl(TARGET mapping_types FILES ${idl_files})
add_executable(mapping "${idl}/mapping_test.cpp")
target_link_libraries(mapping PRIVATE mapping_types GTest::gmock GTest::gtest GTest::gtest_main)
add_test(NAME ${RELEASE}.generated_headers COMMAND mapping)

# This instantiates every template of the release's API.
set(api "${release}/source/tests/api")
vigil_generate_idl(TARGET surface_types FILES "${api}/Types.idl")
add_library(surface OBJECT "${api}/surface.cpp")
target_link_libraries(surface PRIVATE surface_types)

add_test(NAME ${RELEASE}.pkg_config
  COMMAND "${isolated}" "${CMAKE_CURRENT_SOURCE_DIR}/with-pkg-config"
          "${release}/source/tests/consumers/app" "${release}/prefix" "${SIDES}/today/prefix")
set_tests_properties(${RELEASE}.generated_headers ${RELEASE}.pkg_config PROPERTIES
  ENVIRONMENT "VIGIL_NETWORK=off;CXX=${CMAKE_CXX_COMPILER}" TIMEOUT 600)
