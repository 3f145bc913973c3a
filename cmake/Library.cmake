# The C++ library, VigilDDS::dds.

file(GLOB library_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/cpp/*.cpp")
add_library(vigil_dds ${library_sources})
add_library(VigilDDS::dds ALIAS vigil_dds)
add_dependencies(vigil_dds vigil_engine)
# Ninja decides what to recompile before cargo has run, so it must be told what cargo changes.
set_source_files_properties(${library_sources} PROPERTIES OBJECT_DEPENDS "${VIGIL_BRIDGE_STAMP}")

# Before 1.0, each minor release may change the ABI.
set_target_properties(vigil_dds PROPERTIES
  OUTPUT_NAME vigil-dds
  EXPORT_NAME dds
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  DEFINE_SYMBOL ""
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET default)
target_compile_features(vigil_dds PUBLIC cxx_std_17)
target_compile_options(vigil_dds PRIVATE -fno-semantic-interposition)
target_include_directories(vigil_dds
  PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
         "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>"
  PRIVATE "${PROJECT_SOURCE_DIR}/cpp")
target_include_directories(vigil_dds SYSTEM PRIVATE "${VIGIL_ENGINE_DIR}/include")

# What Rust's standard library and Cyclone DDS need from the system, besides threads.
set(VIGIL_SYSTEM_LIBRARIES dl m rt util)
target_link_libraries(vigil_dds
  PUBLIC Threads::Threads
  PRIVATE "$<BUILD_INTERFACE:${VIGIL_ENGINE_ARCHIVE}>" "$<INSTALL_INTERFACE:VigilDDS::engine>"
          "$<BUILD_INTERFACE:${VIGIL_SYSTEM_LIBRARIES}>")
if(VIGIL_WITH_SECURITY)
  target_link_libraries(vigil_dds PRIVATE
    "$<BUILD_INTERFACE:${OPENSSL_SSL_LIBRARY}>" "$<BUILD_INTERFACE:${OPENSSL_CRYPTO_LIBRARY}>")
  list(PREPEND VIGIL_SYSTEM_LIBRARIES ssl crypto)
endif()

get_target_property(VIGIL_LIBRARY_TYPE vigil_dds TYPE)
if(VIGIL_LIBRARY_TYPE STREQUAL "SHARED_LIBRARY")
  set(export_list "${CMAKE_CURRENT_LIST_DIR}/exports.map")
  set_property(TARGET vigil_dds APPEND PROPERTY LINK_DEPENDS "${export_list}")
  target_link_options(vigil_dds PRIVATE
    # Hidden, so that a process can also hold another Cyclone DDS or another Rust library.
    "LINKER:--exclude-libs,ALL" "LINKER:--version-script=${export_list}"
    "LINKER:--gc-sections"
    # The engine's threads may outlive dlclose, so their code must stay mapped.
    "LINKER:-z,nodelete")
endif()
