#pragma once

// Only what Cyclone's idlcxx generated includes this.

#error                                                                                             \
    "This project has the output of Cyclone's idlcxx checked in. Generate it again for Vigil DDS: `vigil idl -o DIR X.idl` replaces DIR/X.hpp, and X.cpp can be emptied. Or delete both, and call idlcxx_generate in CMake."
