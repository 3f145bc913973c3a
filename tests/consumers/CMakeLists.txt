# Outside projects that take Vigil in each supported way. `run` has the cases.

if(NOT VIGIL_INSTALL OR CMAKE_CROSSCOMPILING)
  return()
endif()
foreach(tool git pkg-config ninja make dpkg-shlibdeps)
  find_program(VIGIL_TOOL_${tool} ${tool})
  mark_as_advanced(VIGIL_TOOL_${tool})
  if(NOT VIGIL_TOOL_${tool})
    vigil_skip_tests("consumer projects" "that has ${tool}")
    return()
  endif()
endforeach()

find_library(VIGIL_SYSTEM_CYCLONE ddsc)
mark_as_advanced(VIGIL_SYSTEM_CYCLONE)
if(VIGIL_WITH_NETWORK AND NOT VIGIL_SYSTEM_CYCLONE)
  vigil_skip_tests("linking beside another Cyclone DDS" cyclonedds-dev)
endif()

set(settings
  "SOURCE_DIR=${PROJECT_SOURCE_DIR}"
  "BUILD_DIR=${PROJECT_BINARY_DIR}"
  "VERSION=${PROJECT_VERSION}"
  "WITH_NETWORK=$<BOOL:${VIGIL_WITH_NETWORK}>"
  "HAS_CYCLONE=$<BOOL:${VIGIL_SYSTEM_CYCLONE}>"
  "CMAKE=${CMAKE_COMMAND}"
  "COMPILER=${CMAKE_CXX_COMPILER}"
  "COMPILER_FLAGS=${CMAKE_CXX_FLAGS}"
  "LAUNCHER=${CMAKE_CXX_COMPILER_LAUNCHER}"
  "ENGINE_CARGO=${VIGIL_CARGO}"
  "ENGINE_PROFILE=${VIGIL_CARGO_PROFILE}"
  "ENGINE_TARGET_DIR=${VIGIL_CARGO_TARGET_DIR}")

foreach(case moved_install idl_changes idl_errors cyclonedds_cxx packages add_subdirectory
    fetch_content)
  add_test(NAME consumer_${case} COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/run" ${case})
  set_tests_properties(consumer_${case} PROPERTIES
    ENVIRONMENT "${settings}" LABELS consumer TIMEOUT 1800)
endforeach()
# These run cargo in the directory of this build, to reuse what it has compiled.
set_tests_properties(consumer_add_subdirectory consumer_fetch_content PROPERTIES RUN_SERIAL ON)
