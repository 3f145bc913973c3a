// libFuzzer's entry for every target. VIGIL_FUZZ names the one to run.

#include <cstdlib>
#include <stdexcept>
#include <string>

#include "cdr.hpp"

extern "C" bool vigil_fuzz(const char* target, const std::uint8_t* data, std::size_t size);

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const char* const named = std::getenv("VIGIL_FUZZ");
    static const std::string target = named != nullptr ? named : "";
    if (target != "cdr-cpp") {
        vigil_fuzz(target.c_str(), data, size);
    } else if (fuzz::reads(data, size) != vigil_fuzz("cdr", data, size)) {
        // The engine vouches for each remote sample, so that `read` and `take` never fail on one.
        throw std::logic_error("the Rust and C++ readers disagree on whether a sample is valid");
    }
    return 0;
}
