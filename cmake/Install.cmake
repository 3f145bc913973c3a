# The installed tree. It holds no absolute path, so it can be moved.

include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/VigilDDS")
string(COMPARE EQUAL "${VIGIL_LIBRARY_TYPE}" STATIC_LIBRARY VIGIL_IS_STATIC)

install(TARGETS vigil_dds EXPORT VigilDDSTargets)
install(PROGRAMS "${VIGIL_COMMAND_PATH}" TYPE BIN)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/" TYPE INCLUDE)
if(VIGIL_IS_STATIC)
  install(FILES "${VIGIL_ENGINE_ARCHIVE}" TYPE LIB)
  list(JOIN VIGIL_SYSTEM_LIBRARIES " -l" system_libraries)
  set(pc_libraries "-lvigil-dds -lvigil-dds-engine -l${system_libraries}")
else()
  # Programs then run wherever the package was unpacked, as they do when built with CMake.
  # pkgconf escapes spaces in this option only if a -l follows it.
  set(pc_libraries "-Wl,-rpath,\${libdir} -lvigil-dds")
endif()

set(licenses_dir "${PROJECT_BINARY_DIR}/package/licenses")
set(gather_script "${CMAKE_CURRENT_LIST_DIR}/scripts/GatherLicenses.cmake")
add_custom_command(OUTPUT "${licenses_dir}/INDEX.txt"
  COMMAND "${CMAKE_COMMAND}" "-DSETTINGS=${VIGIL_ENGINE_DIR}/settings.cmake"
          "-DOUTPUT_DIR=${licenses_dir}" -P "${gather_script}"
  DEPENDS "${PROJECT_SOURCE_DIR}/Cargo.lock" "${VIGIL_ENGINE_DIR}/settings.cmake" "${gather_script}"
  COMMENT "Gathering the licences of what is linked in"
  VERBATIM)
add_custom_target(vigil_licenses DEPENDS "${licenses_dir}/INDEX.txt")
add_dependencies(vigil_licenses vigil_engine)
add_dependencies(vigil_dds vigil_licenses)
set(doc_dir "${CMAKE_INSTALL_DATAROOTDIR}/doc/vigil-dds")
install(FILES "${PROJECT_SOURCE_DIR}/LICENSE" DESTINATION "${doc_dir}" RENAME copyright)
install(DIRECTORY "${licenses_dir}" DESTINATION "${doc_dir}")

install(EXPORT VigilDDSTargets NAMESPACE VigilDDS:: DESTINATION "${package_dir}")
configure_package_config_file("${CMAKE_CURRENT_LIST_DIR}/VigilDDSConfig.cmake.in"
  "${PROJECT_BINARY_DIR}/package/VigilDDSConfig.cmake"
  INSTALL_DESTINATION "${package_dir}"
  PATH_VARS CMAKE_INSTALL_BINDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file("${PROJECT_BINARY_DIR}/package/VigilDDSConfigVersion.cmake"
  COMPATIBILITY SameMajorVersion)
install(FILES
  "${PROJECT_BINARY_DIR}/package/VigilDDSConfig.cmake"
  "${PROJECT_BINARY_DIR}/package/VigilDDSConfigVersion.cmake"
  "${CMAKE_CURRENT_LIST_DIR}/VigilGenerateIdl.cmake"
  DESTINATION "${package_dir}")

# Under a prefix of their own, so that they never hide a real Cyclone DDS by accident.
set(compat_source "${CMAKE_CURRENT_LIST_DIR}/compat")
set(compat_dir lib/vigil/compat)
file(RELATIVE_PATH compat_to_package "${CMAKE_INSTALL_PREFIX}/${compat_dir}/lib/cmake/CycloneDDS"
  "${CMAKE_INSTALL_FULL_LIBDIR}/cmake/VigilDDS")
configure_file("${compat_source}/CycloneDDSConfig.cmake.in" package/CycloneDDSConfig.cmake @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/package/CycloneDDSConfig.cmake"
  DESTINATION ${compat_dir}/lib/cmake/CycloneDDS)
foreach(name CycloneDDS CycloneDDS-CXX)
  install(DIRECTORY "${compat_source}/${name}" DESTINATION ${compat_dir}/lib/cmake)
  install(FILES "${compat_source}/AnyVersion.cmake"
    DESTINATION ${compat_dir}/lib/cmake/${name} RENAME ${name}ConfigVersion.cmake)
endforeach()
install(DIRECTORY "${compat_source}/include" DESTINATION ${compat_dir})

# The install directories may be given as absolute paths; pkg-config needs them from the prefix.
foreach(kind libdir includedir bindir)
  string(TOUPPER ${kind} variable)
  file(RELATIVE_PATH pc_${kind} "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_${variable}}")
endforeach()
file(RELATIVE_PATH pc_to_prefix "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
string(REGEX REPLACE "/$" "" pc_to_prefix "${pc_to_prefix}")
configure_file("${CMAKE_CURRENT_LIST_DIR}/vigil-dds.pc.in" package/vigil-dds.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/package/vigil-dds.pc"
  DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
