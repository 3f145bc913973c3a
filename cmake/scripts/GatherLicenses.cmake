# Collects the licences of the code that is linked into the library and the command: the Rust
# crates, the Cyclone DDS that one of them builds, and Rust's standard library.
cmake_minimum_required(VERSION 3.22)
include("${SETTINGS}")
include("${CMAKE_CURRENT_LIST_DIR}/BuildScriptOutput.cmake")

# Macros and build scripts run at build time and leave none of their code behind.
execute_process(
  COMMAND ${cargo} tree ${cargo_selection} --edges normal,no-proc-macro --prefix none
          --format "{p}|{l}|{r}|"
  WORKING_DIRECTORY "${source_dir}" OUTPUT_VARIABLE tree COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "[^\n]+\\|" crates "${tree}")
list(POP_FRONT crates) # Vigil itself
list(REMOVE_DUPLICATES crates)
list(SORT crates)

# Cargo's account of the build says where each crate's source is.
file(READ "${engine_dir}/cargo-messages.json" messages)
string(REGEX MATCHALL "\"manifest_path\":\"[^\"]+" manifests "${messages}")
list(TRANSFORM manifests REPLACE "^\"manifest_path\":\"(.*)/Cargo.toml$" "\\1"
  OUTPUT_VARIABLE crate_dirs)

# Copies the licence files in `directory`, and adds a line to the index.
function(gather name terms origin directory)
  file(GLOB files LIST_DIRECTORIES true "${directory}/*")
  list(FILTER files INCLUDE REGEX "/((UN)?LICEN[CS]E|[Ll]icen[cs]e|COPY(ING|RIGHT)|NOTICE)[^/]*$")
  file(COPY ${files} DESTINATION "${OUTPUT_DIR}/${name}" NO_SOURCE_PERMISSIONS)
  set(index "${index}${name}\n  Licence: ${terms}\n  Source: ${origin}\n" PARENT_SCOPE)
endfunction()

file(REMOVE_RECURSE "${OUTPUT_DIR}")
set(index "Vigil DDS contains the following code. Each folder holds the licence files it came with.\n\n")
foreach(crate IN LISTS crates)
  string(REGEX MATCH "^([^ ]+) v([^ |]+)[^|]*\\|([^|]*)\\|([^|]*)" fields "${crate}")
  set(name "${CMAKE_MATCH_1}")
  set(version "${CMAKE_MATCH_2}")
  set(terms "${CMAKE_MATCH_3}")
  set(origin "${CMAKE_MATCH_4}")
  if(name STREQUAL "vigil-cyclone-sys")
    build_script_output(patched ${name})
    gather(cyclonedds "EPL-2.0 OR BSD-3-Clause"
      "https://github.com/eclipse-cyclonedds/cyclonedds, changed by Vigil's cyclone/patches"
      "${patched}/source/cyclonedds")
    continue()
  endif()
  set(directory "")
  foreach(candidate IN LISTS crate_dirs)
    cmake_path(GET candidate FILENAME folder)
    # `cargo vendor` leaves the version out where there is only one.
    if(folder STREQUAL "${name}-${version}" OR (folder STREQUAL name AND NOT directory))
      set(directory "${candidate}")
    endif()
  endforeach()
  if(NOT directory)
    message(FATAL_ERROR "Cannot find the source of ${name} ${version}, to gather its licence.")
  endif()
  gather("${name}-${version}" "${terms}" "${origin}" "${directory}")
endforeach()

# Only the vigil command has these.
set(vendor "${source_dir}/src/bin/vigil/page/vendor")
gather(cytoscape MIT https://github.com/cytoscape/cytoscape.js "${vendor}/cytoscape")
gather(htm-preact "Apache-2.0 AND MIT" https://github.com/developit/htm "${vendor}/htm-preact")
gather(uplot MIT https://github.com/leeoniya/uPlot "${vendor}/uplot")

string(APPEND index "rust-standard-library\n  Licence: MIT OR Apache-2.0\n"
  "  Source: https://github.com/rust-lang/rust\n")
list(GET cargo -1 cargo_path)
cmake_path(REPLACE_FILENAME cargo_path rustc OUTPUT_VARIABLE rustc)
execute_process(COMMAND "${rustc}" --print sysroot
  WORKING_DIRECTORY "${source_dir}" OUTPUT_VARIABLE sysroot OUTPUT_STRIP_TRAILING_WHITESPACE)
# Toolchains from rustup have this file; a distribution's may keep it elsewhere.
file(GLOB notices "${sysroot}/share/doc/rust/COPYRIGHT-library.html")
file(COPY ${notices} DESTINATION "${OUTPUT_DIR}/rust-standard-library" NO_SOURCE_PERMISSIONS)
file(COPY_FILE "${source_dir}/LICENSE" "${OUTPUT_DIR}/rust-standard-library/LICENSE-APACHE")

file(WRITE "${OUTPUT_DIR}/INDEX.txt" "${index}")
