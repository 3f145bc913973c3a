# What each consumer project builds, once it has Vigil.
vigil_generate_idl(TARGET plant_types
  FILES "${CMAKE_CURRENT_LIST_DIR}/idl/Gauge.idl"
  INCLUDE_DIRS "${CMAKE_CURRENT_LIST_DIR}/idl/common types")
add_executable(app "${CMAKE_CURRENT_LIST_DIR}/main.cpp")
target_link_libraries(app PRIVATE plant_types VigilDDS::dds)
