# Sets `out` to the OUT_DIR of a crate's build script, from the JSON in `messages`. The layout of
# cargo's folders is its own affair.
function(build_script_output out crate)
  set(start "\"build-script-executed\",\"package_id\":\"[^\"]*[#/]${crate}[@#]")
  if(NOT messages MATCHES "${start}[^\n]*\"out_dir\":\"([^\"]+)\"")
    message(FATAL_ERROR "cargo reported no output of the build script of ${crate}.")
  endif()
  set(${out} "${CMAKE_MATCH_1}" PARENT_SCOPE)
endfunction()
