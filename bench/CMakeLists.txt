# The same workloads on Vigil, Cyclone DDS and Fast DDS. `./dev bench` builds and runs them.
include("${PROJECT_SOURCE_DIR}/cmake/OtherVendors.cmake")
if(NOT VIGIL_HAS_OTHER_VENDORS)
  message(FATAL_ERROR "The benchmarks need the packages ${VIGIL_OTHER_VENDORS}.")
endif()
vigil_add_vendor_programs(workloads "${CMAKE_CURRENT_SOURCE_DIR}/Probe.idl")

vigil_generate_idl(TARGET bench_types FILES Probe.idl)
foreach(name vigil scaling)
  add_executable(${name}_workloads ${name}.cpp)
  target_link_libraries(${name}_workloads PRIVATE VigilDDS::dds bench_types)
endforeach()

add_executable(floor floor.cpp)
target_link_libraries(floor PRIVATE Threads::Threads)
