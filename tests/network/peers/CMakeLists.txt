# Programs on other vendors' libraries, which the tests steer through their standard input.
enable_language(C)
find_package(Threads REQUIRED)
cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH suite)
set(idl "${suite}/Probe.idl")

# Both generators write a Probe.h, so each has a folder. Their code is not held to our warnings.
function(add_peer name library)
  set(out "${CMAKE_CURRENT_BINARY_DIR}/${name}")
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "FILES;GENERATOR")
  list(TRANSFORM arg_FILES PREPEND "${out}/")
  file(MAKE_DIRECTORY "${out}")
  add_custom_command(OUTPUT ${arg_FILES} COMMAND ${arg_GENERATOR} "${idl}"
    WORKING_DIRECTORY "${out}" DEPENDS "${idl}" VERBATIM)
  set_source_files_properties(${arg_FILES} PROPERTIES COMPILE_OPTIONS -w)
  add_executable(${name}_peer ${name}.cpp ${arg_FILES})
  target_include_directories(${name}_peer SYSTEM PRIVATE "${out}")
  target_link_libraries(${name}_peer PRIVATE ${library} Threads::Threads)
endfunction()

find_package(CycloneDDS CONFIG QUIET)
find_program(VIGIL_IDLC idlc)
if(TARGET CycloneDDS::ddsc AND VIGIL_IDLC)
  add_peer(cyclone CycloneDDS::ddsc FILES Probe.c Probe.h GENERATOR "${VIGIL_IDLC}")
else()
  vigil_skip_tests("interoperability" "cyclonedds-dev and cyclonedds-tools")
endif()

find_package(fastcdr CONFIG QUIET)
find_package(fastrtps CONFIG QUIET)
find_program(VIGIL_FASTDDSGEN fastddsgen)
if(TARGET fastrtps AND VIGIL_FASTDDSGEN)
  add_peer(fastdds "fastrtps;fastcdr"
    FILES Probe.cxx Probe.h ProbePubSubTypes.cxx ProbePubSubTypes.h
    GENERATOR "${VIGIL_FASTDDSGEN}" -replace -d .)
else()
  vigil_skip_tests("interoperability" "libfastrtps-dev and fastddsgen")
endif()
