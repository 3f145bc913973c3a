cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES CXX)

include(FetchContent)
FetchContent_Declare(VigilDDS GIT_REPOSITORY "${VIGIL_URL}" GIT_TAG main)
FetchContent_MakeAvailable(VigilDDS)

include(../app/app.cmake)
