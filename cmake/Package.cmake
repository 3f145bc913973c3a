# The .tar.gz and .deb, made by the `package` target.

set(CPACK_PACKAGE_NAME vigil-dds)
set(CPACK_PACKAGE_VENDOR "The Vigil DDS project")
set(CPACK_PACKAGE_CONTACT "${CPACK_PACKAGE_VENDOR}")
set(CPACK_PACKAGE_DESCRIPTION "The library, its headers, the vigil command with its IDL compiler,
and files for CMake and pkg-config.")
set(CPACK_PACKAGE_FILE_NAME "vigil-dds-${PROJECT_VERSION}-linux-${CMAKE_SYSTEM_PROCESSOR}")
set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)

set(CPACK_GENERATOR TGZ)
find_program(VIGIL_DPKG_SHLIBDEPS dpkg-shlibdeps)
mark_as_advanced(VIGIL_DPKG_SHLIBDEPS)
# dpkg-shlibdeps would describe the build machine's libraries, not the target's.
if(VIGIL_DPKG_SHLIBDEPS AND NOT CMAKE_CROSSCOMPILING)
  list(APPEND CPACK_GENERATOR DEB)
endif()
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

include(CPack)
