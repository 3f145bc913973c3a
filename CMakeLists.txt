cmake_minimum_required(VERSION 3.22)

file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/Cargo.toml" version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" crate_version "${version_line}")
project(VigilDDS
  VERSION ${crate_version}
  DESCRIPTION "The ISO C++ DDS API (OMG DDS-PSM-Cxx) on a Rust engine"
  LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type of the C++ code" FORCE)
  endif()
  if(NOT CMAKE_CXX_STANDARD)
    set(CMAKE_CXX_STANDARD 17)
  endif()
  option(BUILD_SHARED_LIBS "Build a shared library" OFF)
  set(CMAKE_CXX_EXTENSIONS OFF)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  add_compile_options(-Wall -Wextra -Wpedantic)
endif()

option(VIGIL_WITH_NETWORK "Reach other processes, through Cyclone DDS" ON)
option(VIGIL_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(VIGIL_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(VIGIL_INSTALL "Add Vigil's files to the install target" ${PROJECT_IS_TOP_LEVEL})
option(VIGIL_REQUIRE_ALL_TESTS "Fail, rather than skip tests, when a tool is missing" OFF)

include(GNUInstallDirs)
find_package(Threads REQUIRED)

include(cmake/Engine.cmake)
include(cmake/Library.cmake)
include(cmake/VigilGenerateIdl.cmake)
if(VIGIL_INSTALL)
  include(cmake/Install.cmake)
endif()

if(PROJECT_IS_TOP_LEVEL)
  enable_testing()
endif()
if(VIGIL_BUILD_EXAMPLES AND EXISTS "${PROJECT_SOURCE_DIR}/examples/CMakeLists.txt")
  add_subdirectory(examples)
endif()
if(VIGIL_BUILD_TESTS)
  add_subdirectory(tests)
endif()
