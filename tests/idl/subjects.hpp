#pragma once

// The generated types under test, behind one interface so that each is instantiated once.

#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "values.hpp"

struct dds_topic_descriptor;

struct Subject {
    const char* name;
    const char* descriptor;
    /// The same type from Cyclone's compiler, where that has it.
    const dds_topic_descriptor* cyclone;

    Bytes (*default_sample)();
    /// Fails the test unless the value comes back equal, also into a sample that is in use.
    Bytes (*random_sample)(unsigned seed);
    /// The payload as we would have written it, or nothing if it is refused.
    std::optional<Bytes> (*rewrite)(const Bytes& payload);
};

const std::vector<Subject>& subjects();

inline std::ostream& operator<<(std::ostream& out, const Subject& subject) {
    return out << subject.name;
}
