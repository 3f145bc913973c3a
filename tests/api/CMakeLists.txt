vigil_generate_idl(TARGET api_test_types FILES Types.idl Vendors.idl)
vigil_generate_idl(TARGET api_test_members FILES Members.idl STYLE members
  DEFAULT_EXTENSIBILITY appendable)

vigil_add_gtest(api_test
  SOURCES conditions_test.cpp data_test.cpp discovery_test.cpp dynamic_test.cpp handles_test.cpp
          listeners_test.cpp migration_test.cpp values_test.cpp vendors_test.cpp
  LIBRARIES api_test_types api_test_members)

set(warnings -Wall -Wextra -Wpedantic -Werror)

# Each public header is the first include of one source. A header that only forwards to another
# compiles whenever that one does.
add_library(api_headers OBJECT EXCLUDE_FROM_ALL)
target_compile_options(api_headers PRIVATE ${warnings})
target_link_libraries(api_headers PRIVATE VigilDDS::dds)
set(include_dir "${PROJECT_SOURCE_DIR}/include")
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE "${include_dir}" "${include_dir}/*.hpp")
list(FILTER headers EXCLUDE REGEX "^vigil/(detail|cdr)/")
# These exist to say that idlcxx's output must be generated again.
list(FILTER headers EXCLUDE REGEX "cyclonedds/.*/(datatopic|cdr_stream|DataRepresentation).hpp$")
foreach(header IN LISTS headers)
  file(READ "${include_dir}/${header}" text)
  if(text MATCHES "^#pragma once\n\n#include <([^>]+)>\n$")
    set(header "${CMAKE_MATCH_1}")
  endif()
  file(CONFIGURE OUTPUT "alone/${header}.cpp" CONTENT "#include <${header}>\n")
  target_sources(api_headers PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/alone/${header}.cpp")
endforeach()
vigil_add_build_test(api_headers)

foreach(compiler g++ clang++)
  string(MAKE_C_IDENTIFIER "VIGIL_TEST_${compiler}" path)
  find_program(${path} ${compiler})
  if(NOT ${path})
    string(REPLACE "clang++" clang package ${compiler})
    vigil_skip_tests("the headers with ${compiler}" ${package})
    continue()
  endif()
  foreach(standard 17 20 2b)
    set(name "api_surface_${compiler}_${standard}")
    add_test(NAME ${name}
      COMMAND "${${path}}" -std=c++${standard} ${warnings} -Wshadow -fsyntax-only
              "-I${PROJECT_SOURCE_DIR}/include"
              "-I$<JOIN:$<TARGET_PROPERTY:api_test_types,INTERFACE_INCLUDE_DIRECTORIES>,;-I>"
              "${CMAKE_CURRENT_SOURCE_DIR}/surface.cpp"
      COMMAND_EXPAND_LISTS)
    set_tests_properties(${name} PROPERTIES TIMEOUT 300)
  endforeach()
endforeach()

# Gives clang-tidy the flags for this file.
add_library(api_surface OBJECT EXCLUDE_FROM_ALL surface.cpp)
target_link_libraries(api_surface PRIVATE VigilDDS::dds api_test_types)
