# Builds libvigil_ddsc.a. main.rs copies this file to the folder that holds the patched cyclonedds/,
# extension/ and check_bindings.c.
cmake_minimum_required(VERSION 3.22)
# Part of Cyclone builds as a separate library unless the outermost project has this name.
project(CycloneDDS LANGUAGES C)

# With iceoryx's headers installed, as beside Debian's cyclonedds-dev, a static build fails.
set(unwanted ENABLE_ICEORYX ENABLE_ICEORYX2)
# Vigil announces topics in its control records.
list(APPEND unwanted ENABLE_TOPIC_DISCOVERY)
list(APPEND unwanted BUILD_SHARED_LIBS BUILD_IDLC BUILD_DDSPERF ENABLE_TCP_TLS ENABLE_LTO)
foreach(option IN LISTS unwanted)
  set(${option} OFF CACHE STRING "" FORCE)
endforeach()
set(ENABLE_SECURITY ${WITH_SECURITY} CACHE STRING "" FORCE)
set(ENABLE_SSL ${WITH_SECURITY} CACHE STRING "" FORCE)
set(ENABLE_TYPELIB ON CACHE STRING "" FORCE)
set(ENABLE_TYPE_DISCOVERY ON CACHE STRING "" FORCE)

# A debug build keeps Cyclone's assertions, but unoptimised it cannot serve a hundred processes.
set(CMAKE_C_FLAGS_DEBUG -O1)
# It ends up inside a shared library.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Cyclone would take the commit of whichever repository surrounds it for its own.
set(CMAKE_DISABLE_FIND_PACKAGE_Git ON)
# objcopy cannot rename the symbols of objects made for link-time optimisation.
add_compile_options(-fno-lto)
# The cmake crate silences all warnings, and with them these mistakes in a patch or an extension.
string(REGEX REPLACE " -w( |$)" " " CMAKE_C_FLAGS "${CMAKE_C_FLAGS}")
add_compile_options(-Werror=implicit-function-declaration -Werror=incompatible-pointer-types)

if(WITH_SECURITY)
  # The plugins must use the OpenSSL that openssl-sys links, and so need only its headers here.
  set(OPENSSL_SSL_LIBRARY ssl CACHE STRING "")
  set(OPENSSL_CRYPTO_LIBRARY crypto CACHE STRING "")
  add_library(OpenSSL::SSL INTERFACE IMPORTED GLOBAL)
  target_include_directories(OpenSSL::SSL INTERFACE "${OPENSSL_INCLUDE_DIR}")
endif()

add_subdirectory(cyclonedds EXCLUDE_FROM_ALL)

file(GLOB extension extension/*.c)
target_sources(ddsc PRIVATE ${extension} check_bindings.c)
target_include_directories(ddsc PRIVATE cyclonedds/src/core/ddsi/src extension)
# Only Rust calls the extension, so no header declares it.
set_source_files_properties(${extension} TARGET_DIRECTORY ddsc
  PROPERTIES COMPILE_OPTIONS -Wno-missing-prototypes)

add_custom_command(OUTPUT libvigil_ddsc.a
  COMMAND "${CMAKE_COMMAND}" "-DNM=${CMAKE_NM}" "-DOBJCOPY=${CMAKE_OBJCOPY}"
          "-DINPUT=$<TARGET_FILE:ddsc>" -DOUTPUT=libvigil_ddsc.a
          -P "${PROJECT_SOURCE_DIR}/PrefixSymbols.cmake"
  DEPENDS ddsc PrefixSymbols.cmake VERBATIM)
add_custom_target(vigil_ddsc DEPENDS libvigil_ddsc.a)
