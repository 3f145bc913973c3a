# Gives a project that asks for cyclonedds-cxx this installation of Vigil DDS.

include("${CMAKE_CURRENT_LIST_DIR}/../CycloneDDS/CycloneDDSConfig.cmake")
if(NOT VigilDDS_FOUND)
  return()
endif()

set(CycloneDDS-CXX_LIBRARIES CycloneDDS-CXX::ddscxx)

if(NOT TARGET CycloneDDS-CXX::ddscxx)
  add_library(CycloneDDS-CXX::ddscxx INTERFACE IMPORTED)
  set_target_properties(CycloneDDS-CXX::ddscxx PROPERTIES INTERFACE_LINK_LIBRARIES CycloneDDS::ddsc)
  # Projects test for it before they call idlcxx_generate.
  add_library(CycloneDDS-CXX::idlcxx INTERFACE IMPORTED)
endif()

include("${CMAKE_CURRENT_LIST_DIR}/idlcxx/Generate.cmake")
