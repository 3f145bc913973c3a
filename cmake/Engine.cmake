# Builds the Rust engine and the `vigil` command with cargo.
#
# Defines the targets vigil_engine and VigilDDS::vigil, and these variables:
#   VIGIL_ENGINE_DIR      where the results of the build are collected
#   VIGIL_ENGINE_ARCHIVE  the engine, as a static library
#   VIGIL_BRIDGE_STAMP    a file that changes whenever cxx's generated headers do
#   VIGIL_CARGO_COMMAND   cargo, with its environment; run it in PROJECT_SOURCE_DIR
#   VIGIL_CARGO_OPTIONS   the options that select this build's profile, features and platform

find_program(VIGIL_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin"
  NO_CMAKE_FIND_ROOT_PATH DOC "Rust's build tool")
if(NOT VIGIL_CARGO)
  message(FATAL_ERROR "Building Vigil DDS from source needs Rust, and cargo was not found. "
    "Install Rust, set VIGIL_CARGO to cargo's path, or use an installed Vigil package.")
endif()

set(VIGIL_CARGO_PROFILE release CACHE STRING
  "The cargo profile of the engine: release, or dev for a quick build with extra checks")
set(VIGIL_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH
  "Where cargo builds; build trees of one checkout may share it")
set(VIGIL_CARGO_TARGET "" CACHE STRING "Rust's target triple, when cross-compiling")
if(CMAKE_CROSSCOMPILING AND NOT VIGIL_CARGO_TARGET)
  message(FATAL_ERROR "To cross-compile, set VIGIL_CARGO_TARGET to Rust's name for the platform, "
    "such as aarch64-unknown-linux-gnu.")
endif()

set(cargo_environment "CARGO_TARGET_DIR=${VIGIL_CARGO_TARGET_DIR}")
# Cyclone DDS is a CMake project of its own, which cargo configures.
if(CMAKE_CROSSCOMPILING AND CMAKE_TOOLCHAIN_FILE)
  file(REAL_PATH "${CMAKE_TOOLCHAIN_FILE}" toolchain BASE_DIRECTORY "${CMAKE_BINARY_DIR}")
  list(APPEND cargo_environment "CMAKE_TOOLCHAIN_FILE=${toolchain}")
endif()
set(cargo_selection --locked)
if(NOT VIGIL_WITH_NETWORK)
  list(APPEND cargo_selection --no-default-features)
elseif(NOT VIGIL_WITH_SECURITY)
  list(APPEND cargo_selection --no-default-features --features network)
elseif(CMAKE_CROSSCOMPILING OR NOT OPENSSL_INCLUDE_DIR STREQUAL "/usr/include"
       OR NOT PKG_CONFIG_EXECUTABLE)
  # Otherwise cargo finds the same one, and need not rebuild after a run without CMake.
  cmake_path(GET OPENSSL_SSL_LIBRARY PARENT_PATH openssl_folder)
  list(APPEND cargo_environment
    "OPENSSL_INCLUDE_DIR=${OPENSSL_INCLUDE_DIR}" "OPENSSL_LIB_DIR=${openssl_folder}")
endif()
if(VIGIL_CARGO_TARGET)
  list(APPEND cargo_selection --target "${VIGIL_CARGO_TARGET}")
  string(MAKE_C_IDENTIFIER "${VIGIL_CARGO_TARGET}" triple)
  string(TOUPPER "${triple}" triple)
  list(APPEND cargo_environment "CARGO_TARGET_${triple}_LINKER=${CMAKE_CXX_COMPILER}")
endif()
set(VIGIL_CARGO_OPTIONS ${cargo_selection} --profile "${VIGIL_CARGO_PROFILE}")

# Cargo compiles the C++ half of the bridge, which must share an ABI with cpp/. The variables are
# set only where they differ from cargo's defaults, as any change to them causes a rebuild.
find_program(VIGIL_DEFAULT_CXX c++ NO_CMAKE_FIND_ROOT_PATH)
mark_as_advanced(VIGIL_DEFAULT_CXX)
file(REAL_PATH "${VIGIL_DEFAULT_CXX}" default_compiler)
file(REAL_PATH "${CMAKE_CXX_COMPILER}" chosen_compiler)
if(NOT chosen_compiler STREQUAL default_compiler)
  list(APPEND cargo_environment "CXX=${CMAKE_CXX_COMPILER}")
endif()
string(REGEX MATCHALL "-stdlib=[^ ]+|-D_GLIBCXX_(USE_CXX11_ABI|DEBUG)[^ ]*" abi_flags
  "${CMAKE_CXX_FLAGS}")
if(abi_flags)
  list(JOIN abi_flags " " abi_flags)
  list(APPEND cargo_environment "CXXFLAGS=${abi_flags}")
endif()
if(abi_flags MATCHES "-stdlib=libc\\+\\+")
  list(APPEND cargo_environment "CXXSTDLIB=c++")
endif()
set(VIGIL_CARGO_COMMAND "${CMAKE_COMMAND}" -E env ${cargo_environment} "${VIGIL_CARGO}")

set(VIGIL_ENGINE_DIR "${PROJECT_BINARY_DIR}/engine")
set(VIGIL_ENGINE_ARCHIVE "${VIGIL_ENGINE_DIR}/libvigil-dds-engine.a")
set(VIGIL_BRIDGE_STAMP "${VIGIL_ENGINE_DIR}/bridge.stamp")
set(VIGIL_COMMAND_PATH "${PROJECT_BINARY_DIR}/bin/vigil")
file(MAKE_DIRECTORY "${VIGIL_ENGINE_DIR}/include" "${PROJECT_BINARY_DIR}/bin")

file(CONFIGURE OUTPUT "${VIGIL_ENGINE_DIR}/settings.cmake" @ONLY CONTENT [==[
set(cargo [[@VIGIL_CARGO_COMMAND@]])
set(cargo_options [[@VIGIL_CARGO_OPTIONS@]])
set(cargo_selection [[@cargo_selection@]])
set(source_dir [[@PROJECT_SOURCE_DIR@]])
set(engine_dir [[@VIGIL_ENGINE_DIR@]])
set(engine_archive [[@VIGIL_ENGINE_ARCHIVE@]])
set(bridge_stamp [[@VIGIL_BRIDGE_STAMP@]])
set(command_path [[@VIGIL_COMMAND_PATH@]])
]==])

# Always runs: only cargo knows what is out of date.
add_custom_target(vigil_engine
  COMMAND "${CMAKE_COMMAND}" "-DSETTINGS=${VIGIL_ENGINE_DIR}/settings.cmake"
          -P "${CMAKE_CURRENT_LIST_DIR}/scripts/BuildEngine.cmake"
  BYPRODUCTS "${VIGIL_ENGINE_ARCHIVE}" "${VIGIL_BRIDGE_STAMP}" "${VIGIL_COMMAND_PATH}"
  COMMENT "Building the Vigil engine (cargo profile ${VIGIL_CARGO_PROFILE})"
  USES_TERMINAL VERBATIM)

add_executable(VigilDDS::vigil IMPORTED GLOBAL)
set_target_properties(VigilDDS::vigil PROPERTIES IMPORTED_LOCATION "${VIGIL_COMMAND_PATH}")
add_dependencies(VigilDDS::vigil vigil_engine)
