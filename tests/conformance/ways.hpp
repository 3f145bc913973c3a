// The ways in which two parties can be connected. Each case of this folder runs once in each.
#pragma once

#include <map>
#include <optional>
#include <ostream>

#include "authority.hpp"
#include "node.hpp"

struct Way {
    const char* name;
    /// Whether the other party is a thread of the test's process, and not a process of its own.
    bool shares_process;
    /// The environment variables that make both parties connect in this way.
    std::map<std::string, std::string> settings;
    /// Whether each party has an identity of its own, whose grant names no topic of Vigil's.
    bool is_secured = false;
};

inline std::ostream& operator<<(std::ostream& out, const Way& way) { return out << way.name; }

std::vector<Way> ways();

/// Declares a suite for `TEST_P`, whose parameter is the way.
#define CONFORMANCE_SUITE(Suite)                                                                   \
    struct Suite : testing::TestWithParam<Way> {};                                                 \
    INSTANTIATE_TEST_SUITE_P(, Suite, testing::ValuesIn(ways()), testing::PrintToStringParamName())

/// A thread that runs a script, as a `Peer` does in a process.
class Neighbour : public Line {
public:
    explicit Neighbour(const Script& script);
    ~Neighbour();

    /// Waits for its end.
    void finish();

private:
    std::thread thread_;
};

/// The other party of a case. It must be made before the test's first participant.
class Party {
public:
    Party(const Way& way, const Script& script);

    void say(const std::string& text) const { line_->say(text); }
    std::string hear() const { return line_->hear(); }
    void meet() const { line_->meet(); }
    /// Waits for its end, and expects success.
    void finish();

private:
    std::optional<Authority> authority_;
    std::optional<Neighbour> thread_;
    std::optional<Peer> process_;
    const Line* line_;
};
