# vigil_generate_idl(TARGET name FILES a.idl... [INCLUDE_DIRS dir...] [DEFINITIONS NAME[=VALUE]...]
#                    [ROS2] [STYLE accessors|members] [DEFAULT_EXTENSIBILITY kind]
#                    [OUTPUT_DIR dir] [BASE_DIR dir])
#
# Makes the library target `name`. What links to it can include `a.hpp` and `a_DCPS.hpp`, and is
# linked to VigilDDS::dds. The headers are made again when an IDL file, or one that it includes,
# changes. Relative paths start at the current source directory. With ROS2, the types get the names
# that ROS 2 gives them. OUTPUT_DIR starts at the current binary directory, and in it each header
# has the path that its IDL file has in BASE_DIR.

cmake_policy(PUSH)
cmake_policy(VERSION 3.22)

set(VIGIL_IDL_EXECUTABLE "" CACHE FILEPATH
  "A `vigil` command that runs on the build machine, to use in place of the package's own")

function(vigil_generate_idl)
  cmake_parse_arguments(PARSE_ARGV 0 arg "ROS2" "TARGET;STYLE;DEFAULT_EXTENSIBILITY;OUTPUT_DIR;BASE_DIR"
    "FILES;INCLUDE_DIRS;DEFINITIONS")
  if(NOT arg_TARGET OR NOT arg_FILES OR arg_UNPARSED_ARGUMENTS)
    list(JOIN ARGV " " given)
    message(FATAL_ERROR "vigil_generate_idl(${given}): expected TARGET name FILES a.idl... "
      "[INCLUDE_DIRS dir...] [DEFINITIONS NAME[=VALUE]...] [ROS2] [STYLE accessors|members] "
      "[DEFAULT_EXTENSIBILITY kind] [OUTPUT_DIR dir] [BASE_DIR dir]")
  endif()

  if(VIGIL_IDL_EXECUTABLE)
    set(generator "${VIGIL_IDL_EXECUTABLE}")
  elseif(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
    message(FATAL_ERROR "vigil_generate_idl: when cross-compiling, set VIGIL_IDL_EXECUTABLE to "
      "a `vigil` command that runs on the build machine.")
  else()
    set(generator VigilDDS::vigil)
  endif()

  set(options "")
  if(arg_ROS2)
    list(APPEND options --ros2)
  endif()
  if(arg_STYLE)
    list(APPEND options --style "${arg_STYLE}")
  endif()
  if(arg_DEFAULT_EXTENSIBILITY)
    list(APPEND options --default-extensibility "${arg_DEFAULT_EXTENSIBILITY}")
  endif()
  foreach(directory IN LISTS arg_INCLUDE_DIRS)
    cmake_path(ABSOLUTE_PATH directory NORMALIZE)
    list(APPEND options -I "${directory}")
  endforeach()
  foreach(definition IN LISTS arg_DEFINITIONS)
    list(APPEND options -D "${definition}")
  endforeach()

  set(output_dir "${arg_TARGET}_idl")
  if(arg_OUTPUT_DIR)
    set(output_dir "${arg_OUTPUT_DIR}")
  endif()
  get_filename_component(output_dir "${output_dir}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_BINARY_DIR}")
  file(MAKE_DIRECTORY "${output_dir}")
  set(all_headers "")
  foreach(idl IN LISTS arg_FILES)
    cmake_path(ABSOLUTE_PATH idl NORMALIZE)
    cmake_path(GET idl STEM LAST_ONLY stem)
    set(folder "${output_dir}")
    if(arg_BASE_DIR)
      cmake_path(GET idl PARENT_PATH parent)
      file(REAL_PATH "${parent}" parent)
      file(REAL_PATH "${arg_BASE_DIR}" base_dir)
      file(RELATIVE_PATH below "${base_dir}" "${parent}")
      if(below MATCHES "^\\.\\.(/|$)")
        message(FATAL_ERROR "vigil_generate_idl(${arg_TARGET}): ${idl} is outside ${base_dir}.")
      endif()
      get_filename_component(folder "${output_dir}/${below}" ABSOLUTE)
    endif()
    set(base "${folder}/${stem}")
    if("${base}.hpp" IN_LIST all_headers)
      message(FATAL_ERROR "vigil_generate_idl(${arg_TARGET}): ${idl} is the second file that "
        "would write ${stem}.hpp. Rename one, or give each its own TARGET.")
    endif()
    add_custom_command(
      OUTPUT "${base}.hpp" "${base}_DCPS.hpp"
      COMMAND "${generator}" idl ${options} --depfile "${base}.d" -o "${folder}" "${idl}"
      DEPENDS "${idl}" "${generator}"
      DEPFILE "${base}.d"
      COMMENT "Generating ${stem}.hpp"
      VERBATIM)
    list(APPEND all_headers "${base}.hpp" "${base}_DCPS.hpp")
  endforeach()

  add_custom_target(${arg_TARGET}_generate DEPENDS ${all_headers})
  add_library(${arg_TARGET} INTERFACE)
  # Headers among the sources make the library a target that can be built by name.
  target_sources(${arg_TARGET} PRIVATE ${all_headers})
  add_dependencies(${arg_TARGET} ${arg_TARGET}_generate)
  target_include_directories(${arg_TARGET} INTERFACE "$<BUILD_INTERFACE:${output_dir}>")
  target_link_libraries(${arg_TARGET} INTERFACE VigilDDS::dds)
endfunction()

cmake_policy(POP)
