if(TARGET network_harness)
  vigil_add_network_test(durability keepers_test.cpp)
endif()
