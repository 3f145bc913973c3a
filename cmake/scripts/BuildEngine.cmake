# Runs cargo, and copies its results to the paths that the build expects. Unchanged files keep
# their timestamps, so that nothing is relinked or recompiled without need.
cmake_minimum_required(VERSION 3.22)
include("${SETTINGS}")
include("${CMAKE_CURRENT_LIST_DIR}/BuildScriptOutput.cmake")

set(log "${engine_dir}/cargo-messages.json")
execute_process(
  COMMAND ${cargo} build ${cargo_options} --message-format=json-render-diagnostics
  WORKING_DIRECTORY "${source_dir}" OUTPUT_FILE "${log}" RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "cargo could not build the Vigil engine; its messages are above.")
endif()
file(READ "${log}" messages)

if(NOT messages MATCHES "\"(/[^\"]*/libvigil_dds\\.a)\"")
  message(FATAL_ERROR "cargo reported no libvigil_dds.a; see ${log}.")
endif()
set(archive "${CMAKE_MATCH_1}")
file(COPY_FILE "${archive}" "${engine_archive}" ONLY_IF_DIFFERENT)
cmake_path(REPLACE_FILENAME archive vigil OUTPUT_VARIABLE command)
file(COPY_FILE "${command}" "${command_path}" ONLY_IF_DIFFERENT)

build_script_output(out_dir vigil-dds)
set(generated "${out_dir}/cxxbridge/include")
file(GLOB_RECURSE headers RELATIVE "${generated}" "${generated}/*.h")
set(digests "")
foreach(header IN LISTS headers)
  configure_file("${generated}/${header}" "${engine_dir}/include/${header}" COPYONLY)
  file(SHA256 "${generated}/${header}" digest)
  string(APPEND digests "${digest} ${header}\n")
endforeach()
file(CONFIGURE OUTPUT "${bridge_stamp}" CONTENT "${digests}" @ONLY)
