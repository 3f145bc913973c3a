cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES CXX)

add_subdirectory("${VIGIL_CHECKOUT}" vigil)
if(TARGET failover OR TARGET docs_code OR CMAKE_BUILD_TYPE)
  message(FATAL_ERROR "Vigil added its examples or tests, or changed the build type")
endif()

include(../app/app.cmake)
