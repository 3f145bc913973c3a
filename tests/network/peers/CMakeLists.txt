# Programs on other vendors' libraries, which the tests steer through their standard input.
include("${PROJECT_SOURCE_DIR}/cmake/OtherVendors.cmake")
if(VIGIL_HAS_OTHER_VENDORS)
  vigil_add_vendor_programs(peer "${PROJECT_SOURCE_DIR}/tests/network/Probe.idl")
else()
  vigil_skip_tests("interoperability" "${VIGIL_OTHER_VENDORS}")
endif()
