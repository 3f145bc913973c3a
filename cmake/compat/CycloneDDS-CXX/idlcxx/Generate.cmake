# Some projects include this file by its path.

cmake_policy(PUSH)
cmake_policy(VERSION 3.22)

# FEATURES and WARNINGS only select what Cyclone's compiler accepts, and Vigil's accepts it all.
function(idlcxx_generate)
  cmake_parse_arguments(arg "NO_TYPE_INFO;WERROR" "TARGET;DEFAULT_EXTENSIBILITY;BASE_DIR;OUTPUT_DIR"
    "FILES;FEATURES;INCLUDES;WARNINGS;DEFINES" ${ARGN})
  if(NOT arg_TARGET OR NOT arg_FILES)
    list(JOIN ARGN " " given)
    message(FATAL_ERROR "idlcxx_generate(${given}): expected TARGET name FILES a.idl...")
  endif()
  if(NOT arg_OUTPUT_DIR)
    set(arg_OUTPUT_DIR .)
  endif()
  # Cyclone's compiler runs in the binary directory, and so finds a relative one there.
  set(includes "")
  foreach(directory IN LISTS arg_INCLUDES)
    cmake_path(ABSOLUTE_PATH directory BASE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
      OUTPUT_VARIABLE in_binary_dir)
    list(APPEND includes "${in_binary_dir}" "${directory}")
  endforeach()
  list(REMOVE_DUPLICATES includes)

  vigil_generate_idl(TARGET ${arg_TARGET} FILES ${arg_FILES} INCLUDE_DIRS ${includes}
    DEFINITIONS __IDLC__ ${arg_DEFINES} DEFAULT_EXTENSIBILITY ${arg_DEFAULT_EXTENSIBILITY}
    BASE_DIR ${arg_BASE_DIR} OUTPUT_DIR "${arg_OUTPUT_DIR}")

  # Projects list X.cpp among their sources. Vigil's types need none.
  get_target_property(sources ${arg_TARGET} SOURCES)
  list(FILTER sources INCLUDE REGEX "_DCPS\\.hpp$")
  list(TRANSFORM sources REPLACE "_DCPS\\.hpp$" .cpp)
  foreach(source IN LISTS sources)
    file(CONFIGURE OUTPUT "${source}" CONTENT "// Generated. The types are all in the header.\n")
  endforeach()
endfunction()

cmake_policy(POP)
