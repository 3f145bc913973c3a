# Programs on Debian's Cyclone DDS and Fast DDS, for the tests and the benchmarks. Sets
# VIGIL_HAS_OTHER_VENDORS, or leaves in VIGIL_OTHER_VENDORS the packages to install.
enable_language(C)
find_package(CycloneDDS CONFIG QUIET)
find_package(fastcdr CONFIG QUIET)
find_package(fastrtps CONFIG QUIET)
find_program(VIGIL_IDLC idlc)
find_program(VIGIL_FASTDDSGEN fastddsgen)
set(VIGIL_OTHER_VENDORS "cyclonedds-dev, cyclonedds-tools, libfastrtps-dev and fastddsgen")
if(TARGET CycloneDDS::ddsc AND TARGET fastrtps AND VIGIL_IDLC AND VIGIL_FASTDDSGEN)
  set(VIGIL_HAS_OTHER_VENDORS TRUE)
endif()

# Both generators write a Probe.h, so each has a folder. Their code is not held to our warnings.
function(add_vendor_program target vendor idl)
  set(out "${CMAKE_CURRENT_BINARY_DIR}/${vendor}")
  cmake_parse_arguments(PARSE_ARGV 3 arg "" "" "FILES;GENERATOR;LIBRARIES")
  list(TRANSFORM arg_FILES PREPEND "${out}/")
  file(MAKE_DIRECTORY "${out}")
  add_custom_command(OUTPUT ${arg_FILES} COMMAND ${arg_GENERATOR} "${idl}"
    WORKING_DIRECTORY "${out}" DEPENDS "${idl}" VERBATIM)
  set_source_files_properties(${arg_FILES} PROPERTIES COMPILE_OPTIONS -w)
  add_executable(${target} ${vendor}.cpp ${arg_FILES})
  target_include_directories(${target} SYSTEM PRIVATE "${out}")
  target_link_libraries(${target} PRIVATE ${arg_LIBRARIES} Threads::Threads)
endfunction()

# Makes cyclone_SUFFIX from cyclone.cpp and fastdds_SUFFIX from fastdds.cpp, with a Probe.idl.
function(vigil_add_vendor_programs suffix idl)
  add_vendor_program(cyclone_${suffix} cyclone "${idl}"
    LIBRARIES CycloneDDS::ddsc FILES Probe.c Probe.h GENERATOR "${VIGIL_IDLC}")
  add_vendor_program(fastdds_${suffix} fastdds "${idl}"
    LIBRARIES fastrtps fastcdr FILES Probe.cxx Probe.h ProbePubSubTypes.cxx ProbePubSubTypes.h
    GENERATOR "${VIGIL_FASTDDSGEN}" -replace -d .)
endfunction()
