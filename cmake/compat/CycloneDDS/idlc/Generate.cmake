# Some projects include this file by its path.

function(idlc_generate)
  message(FATAL_ERROR "idlc_generate makes code for Cyclone's C API, which Vigil DDS does not have. "
    "For C++, call idlcxx_generate.")
endfunction()
