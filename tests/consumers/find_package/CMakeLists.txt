cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES CXX)

find_package(VigilDDS ${WANTED_VERSION} REQUIRED)
# Projects often ask again from another directory or a dependency.
find_package(VigilDDS REQUIRED)

include(../app/app.cmake)
