# A project written for cyclonedds-cxx.
cmake_minimum_required(VERSION 3.16)
project(pumps LANGUAGES C CXX)
find_package(CycloneDDS REQUIRED)
find_package(CycloneDDS-CXX 0.10 REQUIRED)

idlcxx_generate(TARGET types FILES idl/parts/Pump.idl BASE_DIR idl OUTPUT_DIR generated
  FEATURES case-sensitive WARNINGS no-implicit-extensibility DEFAULT_EXTENSIBILITY mutable)
add_executable(app main.cpp "${CMAKE_BINARY_DIR}/generated/parts/Pump.cpp")
target_link_libraries(app types CycloneDDS-CXX::ddscxx CycloneDDS::ddsc)

add_library(checked_in OBJECT EXCLUDE_FROM_ALL checked_in.cpp)
target_link_libraries(checked_in CycloneDDS-CXX::ddscxx)
