if(TARGET network_harness)
  vigil_generate_idl(TARGET conformance_types FILES InPlace.idl)
  vigil_add_network_test(conformance
    changes_test.cpp coherence_test.cpp delivery_test.cpp discovery_test.cpp first_writes_test.cpp
    full_readers_test.cpp history_test.cpp in_place_test.cpp labels_test.cpp liveliness_test.cpp
    partitions_test.cpp slow_filters_test.cpp threads_test.cpp types_test.cpp ways.cpp)
  target_link_libraries(conformance_tests PRIVATE conformance_types)
  if(VIGIL_WITH_SECURITY)
    set_source_files_properties(ways.cpp PROPERTIES COMPILE_DEFINITIONS VIGIL_WITH_SECURITY)
  endif()
endif()
