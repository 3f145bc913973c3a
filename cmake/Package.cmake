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
if(NOT CMAKE_CROSSCOMPILING AND VIGIL_DPKG_SHLIBDEPS)
  list(APPEND CPACK_GENERATOR DEB)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
elseif(CMAKE_CROSSCOMPILING AND CPACK_DEBIAN_PACKAGE_ARCHITECTURE)
  list(APPEND CPACK_GENERATOR DEB)
  # dpkg-shlibdeps would describe the build machine's libraries, not the target's.
  string(REGEX MATCH "^[0-9]+" compiler_major "${CMAKE_CXX_COMPILER_VERSION}")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libc6, libgcc-s1, libstdc++6 (>= ${compiler_major})")
endif()
if(VIGIL_WITH_SECURITY)
  # A static library leaves the linking of OpenSSL to its user.
  string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS ${CPACK_DEBIAN_PACKAGE_DEPENDS} libssl-dev)
endif()
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

include(CPack)
