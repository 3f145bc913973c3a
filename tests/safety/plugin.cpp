#include "node.hpp"

/// The engine's threads are still ending when this returns.
extern "C" void use_dds() { safety::exchange_a_sample(safety::Node()); }
