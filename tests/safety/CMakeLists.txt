vigil_generate_idl(TARGET safety_types FILES Safety.idl "${PROJECT_SOURCE_DIR}/fuzz/Shapes.idl")

vigil_add_gtest(safety_test LIBRARIES safety_types ${CMAKE_DL_LIBS} SOURCES
  descriptors_test.cpp exit_test.cpp fork_test.cpp growth_test.cpp idle_test.cpp limits_test.cpp
  reentrancy_test.cpp signals_test.cpp stress_test.cpp support.cpp threads_test.cpp)
target_include_directories(safety_test PRIVATE "${PROJECT_SOURCE_DIR}/fuzz")
target_compile_definitions(safety_test PRIVATE
  VIGIL_COMMAND="${VIGIL_COMMAND_PATH}" VIGIL_SEEDS="${PROJECT_SOURCE_DIR}/fuzz/seeds"
  VIGIL_WITH_NETWORK=$<BOOL:${VIGIL_WITH_NETWORK}>)

find_program(VIGIL_VALGRIND valgrind)
find_path(VIGIL_VALGRIND_HEADERS valgrind/callgrind.h)
if(VIGIL_VALGRIND AND VIGIL_VALGRIND_HEADERS)
  target_sources(safety_test PRIVATE work_test.cpp)
  target_include_directories(safety_test SYSTEM PRIVATE "${VIGIL_VALGRIND_HEADERS}")
  set_source_files_properties(work_test.cpp PROPERTIES
    COMPILE_DEFINITIONS VIGIL_VALGRIND="${VIGIL_VALGRIND}")
else()
  vigil_skip_tests("growth" valgrind)
endif()

add_executable(safety_globals globals.cpp)
target_link_libraries(safety_globals PRIVATE safety_types VigilDDS::dds)
add_test(NAME Exit.HandlesInGlobals COMMAND safety_globals)

add_library(safety_plugin MODULE plugin.cpp)
target_link_libraries(safety_plugin PRIVATE safety_types VigilDDS::dds)
add_executable(safety_loader loader.cpp)
target_link_libraries(safety_loader PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(safety_loader safety_plugin)
add_test(NAME Exit.LoadingAndUnloading COMMAND safety_loader "$<TARGET_FILE:safety_plugin>")

set_tests_properties(Exit.HandlesInGlobals Exit.LoadingAndUnloading PROPERTIES
  ENVIRONMENT VIGIL_NETWORK=off TIMEOUT 120)
