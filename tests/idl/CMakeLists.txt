vigil_generate_idl(TARGET idl_test_types
  FILES Beyond.idl Combinations.idl Keylists.idl Keys.idl Mapping.idl "Shared Types.idl")

vigil_add_gtest(idl_mapping_test SOURCES mapping_test.cpp LIBRARIES idl_test_types)

add_test(NAME idl_command COMMAND "${CMAKE_COMMAND}" -D "VIGIL=$<TARGET_FILE:VigilDDS::vigil>"
  -D "WORK=${CMAKE_CURRENT_BINARY_DIR}/command" -P "${CMAKE_CURRENT_SOURCE_DIR}/command_test.cmake")
set_tests_properties(idl_command PROPERTIES ENVIRONMENT VIGIL_NETWORK=off TIMEOUT 60)

find_program(VIGIL_CYCLONE_IDLC idlc)
find_library(VIGIL_CYCLONE_LIBRARY ddsc)
find_path(VIGIL_CYCLONE_INCLUDE_DIR dds/ddsi/ddsi_serdata_default.h)
if(NOT VIGIL_CYCLONE_IDLC OR NOT VIGIL_CYCLONE_LIBRARY OR NOT VIGIL_CYCLONE_INCLUDE_DIR)
  vigil_skip_tests("serialized bytes" cyclonedds-dev)
  return()
endif()
enable_language(C)

set(cyclone_sources "")
foreach(name Combinations Keylists Keys)
  add_custom_command(OUTPUT ${name}.c ${name}.h
    COMMAND "${VIGIL_CYCLONE_IDLC}" -t -n false -f case-sensitive -W no-implicit-extensibility
      "${CMAKE_CURRENT_SOURCE_DIR}/${name}.idl"
    DEPENDS ${name}.idl leaves.inc
    VERBATIM)
  list(APPEND cyclone_sources ${name}.c)
endforeach()

# Serialization is header-only. The engine stays out, as it has a Cyclone DDS of its own.
set(corpus "${CMAKE_CURRENT_BINARY_DIR}/corpus.txt")
add_executable(idl_wire_test cyclone.cpp subjects.cpp wire_test.cpp ${cyclone_sources})
add_dependencies(idl_wire_test idl_test_types_generate)
target_compile_features(idl_wire_test PRIVATE cxx_std_17)
target_compile_definitions(idl_wire_test PRIVATE VIGIL_IDL_CORPUS="${corpus}")
target_include_directories(idl_wire_test PRIVATE .
  "$<TARGET_PROPERTY:idl_test_types,INTERFACE_INCLUDE_DIRECTORIES>")
target_include_directories(idl_wire_test SYSTEM PRIVATE "${VIGIL_CYCLONE_INCLUDE_DIR}")
target_link_libraries(idl_wire_test PRIVATE "${VIGIL_CYCLONE_LIBRARY}" GTest::gtest GTest::gtest_main)
# Optimizing the codecs of so many types takes minutes.
set_source_files_properties(subjects.cpp PROPERTIES COMPILE_OPTIONS "-O0;-g0")

add_test(NAME idl_wire COMMAND idl_wire_test)
add_test(NAME idl_engine_agrees
  COMMAND ${VIGIL_CARGO_COMMAND} test ${VIGIL_CARGO_OPTIONS} --lib -- --ignored types::agreement
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
set_tests_properties(idl_wire PROPERTIES
  FIXTURES_SETUP idl_corpus ENVIRONMENT VIGIL_NETWORK=off TIMEOUT 120)
set_tests_properties(idl_engine_agrees PROPERTIES
  FIXTURES_REQUIRED idl_corpus ENVIRONMENT "VIGIL_NETWORK=off;VIGIL_IDL_CORPUS=${corpus}"
  RUN_SERIAL ON TIMEOUT 1800)
