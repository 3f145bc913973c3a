if(TARGET network_harness)
  vigil_generate_idl(TARGET shared_memory_types FILES Samples.idl)
  vigil_add_network_test(shared_memory
    allocation_test.cpp crashes_test.cpp memory_test.cpp peers_test.cpp)
  target_link_libraries(shared_memory_tests PRIVATE shared_memory_types)
endif()
