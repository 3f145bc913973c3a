# The option VIGIL_WITH_SECURITY, and the OpenSSL that it needs.

if(VIGIL_WITH_NETWORK AND (VIGIL_WITH_SECURITY OR NOT DEFINED VIGIL_WITH_SECURITY))
  find_package(OpenSSL 1.1.1 QUIET)
  if(NOT OPENSSL_FOUND AND VIGIL_WITH_SECURITY)
    message(FATAL_ERROR "VIGIL_WITH_SECURITY needs OpenSSL's headers and libraries, as in Debian's "
      "libssl-dev. Install them, or set it to OFF.")
  elseif(NOT OPENSSL_FOUND)
    # A project that built before Vigil had security must still build.
    message(WARNING "OpenSSL was not found, so Vigil DDS is built without security, and refuses "
      "any setting that asks for it. Install libssl-dev and set VIGIL_WITH_SECURITY=ON, or set it "
      "to OFF.")
    set(VIGIL_WITH_SECURITY OFF CACHE BOOL "DDS Security, with OpenSSL")
  endif()
endif()
option(VIGIL_WITH_SECURITY "DDS Security, with OpenSSL" ON)
if(NOT VIGIL_WITH_NETWORK)
  set(VIGIL_WITH_SECURITY OFF)
endif()
