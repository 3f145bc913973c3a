// What both peers share: their command line, their commands and their reports.
//
//   PEER writer|reader Reading|Named|Compound|Raw [durable] [best-effort] [lease]
//
// A writer obeys `write KEY VALUE`, `dispose KEY`, `assert` and, for Raw, `send HEX [ZEROS]`.
// That of Fast DDS also obeys `large KEY VALUE`, `partition NAME`, `deadline SECONDS` and
// `budget SECONDS`. Cyclone's writer and reader obey `close`, as their last order.
// Both report `ready`, `matched COUNT` and `incompatible POLICY`, and a reader also
// `sample KEY VALUE`, `disposed KEY` and `alive COUNT`. They end with their input.
#pragma once

#include <algorithm>
#include <cstdio>
#include <iostream>
#include <map>
#include <poll.h>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

/// Of the MANUAL_BY_TOPIC liveliness that `lease` asks for.
constexpr int lease_seconds = 1;

/// The string in the key with this number. It is too long to be its own key hash.
inline std::string name_of(int key) {
    return "a-name-of-more-than-16-bytes-" + std::to_string(key);
}

inline int key_of(const std::string& name) { return std::stoi(name.substr(name.rfind('-') + 1)); }

struct Options {
    bool writes, durable, best_effort, lease;
    std::string type;

    explicit Options(const std::vector<std::string>& words)
        : writes(words.at(1) == "writer"), durable(has(words, "durable")),
          best_effort(has(words, "best-effort")), lease(has(words, "lease")), type(words.at(2)) {}

    static bool has(const std::vector<std::string>& words, const char* word) {
        return std::find(words.begin(), words.end(), word) != words.end();
    }
};

inline void require(bool succeeded, const std::string& what) {
    if (!succeeded)
        throw std::runtime_error("failed: " + what);
}

inline void report(const std::string& event) { std::cout << event << std::endl; }

inline void report_sample(int key, int value) {
    report("sample " + std::to_string(key) + " " + std::to_string(value));
}

/// Reports a status that starts at zero, whenever it changes.
inline void report_status(const std::string& name, long value) {
    static std::map<std::string, long> known;
    if (known[name] != value)
        report(name + " " + std::to_string(known[name] = value));
}

/// Takes turns at `observe()` and `obey(verb, arguments)`, until the input ends.
template <class Observe, class Obey>
void serve(Observe observe, Obey obey) {
    // Unbuffered, so that `poll` sees all that has not been read.
    std::setvbuf(stdin, nullptr, _IONBF, 0);
    report("ready");
    for (std::string line, verb;;) {
        observe();
        pollfd input{0, POLLIN, 0};
        if (poll(&input, 1, 5) <= 0)
            continue;
        if (!std::getline(std::cin, line))
            return;
        std::istringstream arguments(line);
        arguments >> verb;
        obey(verb, arguments);
        report("done");
    }
}

template <class Run>
int run_peer(int argc, char** argv, Run run) {
    try {
        run(Options({argv, argv + argc}));
        return 0;
    } catch (const std::exception& failure) {
        std::cerr << argv[0] << ": " << failure.what() << '\n';
        return 1;
    }
}
