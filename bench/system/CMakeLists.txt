# Whole-system workloads. Each library supplies port.hpp in one file.
add_library(system_workloads OBJECT workloads.cpp)
vigil_add_vendor_programs(system "${CMAKE_CURRENT_SOURCE_DIR}/../Probe.idl")
add_executable(vigil_system vigil.cpp)
target_link_libraries(vigil_system PRIVATE VigilDDS::dds bench_types)
foreach(library vigil cyclone fastdds)
  target_link_libraries(${library}_system PRIVATE system_workloads)
endforeach()
