# Compiles each public header in INCLUDE_DIR as a program's first include.
cmake_minimum_required(VERSION 3.22)

file(GLOB_RECURSE headers RELATIVE "${INCLUDE_DIR}" "${INCLUDE_DIR}/*.hpp")
list(FILTER headers EXCLUDE REGEX "^vigil/(detail|cdr)/")

# A header that only forwards to another compiles whenever that one does.
set(targets "")
foreach(header IN LISTS headers)
  file(READ "${INCLUDE_DIR}/${header}" text)
  if(text MATCHES "^#pragma once\n\n#include <([^>]+)>\n$")
    set(header "${CMAKE_MATCH_1}")
  endif()
  list(APPEND targets "${header}")
endforeach()
list(REMOVE_DUPLICATES targets)

foreach(header IN LISTS targets)
  execute_process(
    COMMAND "${COMPILER}" -std=c++17 ${FLAGS} -fsyntax-only "-I${INCLUDE_DIR}"
            -include "${header}" -x c++ /dev/null
    RESULT_VARIABLE failed)
  if(failed)
    message(SEND_ERROR "<${header}> does not compile alone.")
  endif()
endforeach()
