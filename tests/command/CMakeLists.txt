if(TARGET network_harness)
  vigil_add_network_test(command doctor_test.cpp inspect_test.cpp samples_test.cpp status_test.cpp)
endif()
