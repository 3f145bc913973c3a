// What the kernel shows of a process's shared memory, and samples that show if they are torn.
#pragma once

#include <filesystem>
#include <fstream>
#include <sstream>

#include "node.hpp"

struct Mapping {
    char* start = nullptr;
    size_t size = 0;
    bool is_writable = false;
    size_t resident = 0;
};

/// This process's mappings of `vigil-link` or `vigil-samples`.
inline std::vector<Mapping> mappings_of(const std::string& name) {
    std::vector<Mapping> found;
    std::ifstream maps("/proc/self/smaps");
    bool is_wanted = false;
    for (std::string line; std::getline(maps, line);) {
        void *start = nullptr, *end = nullptr;
        char permissions[5] = {};
        if (std::sscanf(line.c_str(), "%p-%p %4s", &start, &end, permissions) == 3) {
            is_wanted = line.find("/memfd:" + name) != std::string::npos;
            auto* const first = static_cast<char*>(start);
            if (is_wanted)
                found.push_back(
                    {first, size_t(static_cast<char*>(end) - first), permissions[1] == 'w'});
        } else if (is_wanted && line.rfind("Rss:", 0) == 0) {
            found.back().resident = std::stoul(line.substr(4)) * 1024;
        }
    }
    return found;
}

inline size_t link_count() { return mappings_of("vigil-link").size(); }

inline size_t resident_shared_bytes() {
    size_t bytes = 0;
    for (const auto& mapping : mappings_of("vigil-"))
        bytes += mapping.resident;
    return bytes;
}

inline long descriptor_count() {
    return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
}

/// All of its label follows from its value.
inline Reading sample_of(int value, size_t size, int id = 1) {
    return {id, value, std::string(size, static_cast<char>('a' + value % 26))};
}

inline bool is_whole(const Reading& reading) {
    return reading == sample_of(reading.value(), reading.label().size(), reading.id());
}

/// So that only a closed socket can tell of a death within a test's patience.
inline void never_end_participant_leases() {
    setenv("CYCLONEDDS_URI", "<Discovery><LeaseDuration>1hr</LeaseDuration></Discovery>", 1);
}
