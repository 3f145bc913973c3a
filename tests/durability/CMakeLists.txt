if(TARGET network_harness)
  vigil_add_network_test(durability keepers_test.cpp released_store_test.cpp)
endif()
