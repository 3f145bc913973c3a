# The same workloads on Vigil, Cyclone DDS and Fast DDS. `./dev bench` builds and runs them.
include("${PROJECT_SOURCE_DIR}/cmake/OtherVendors.cmake")
if(NOT VIGIL_HAS_OTHER_VENDORS)
  message(FATAL_ERROR "The benchmarks need the packages ${VIGIL_OTHER_VENDORS}.")
endif()
vigil_add_vendor_programs(workloads "${CMAKE_CURRENT_SOURCE_DIR}/Probe.idl")

vigil_generate_idl(TARGET bench_types FILES Probe.idl)
add_executable(vigil_workloads vigil.cpp in_place.cpp)
add_executable(scaling_workloads scaling.cpp)
foreach(program vigil_workloads scaling_workloads)
  target_link_libraries(${program} PRIVATE VigilDDS::dds bench_types)
endforeach()

add_subdirectory(system)

add_executable(floor floor.cpp)
target_link_libraries(floor PRIVATE Threads::Threads)
