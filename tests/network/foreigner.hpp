// Steers a program on another vendor's library.
#pragma once

#include "node.hpp"

/// One of the programs in peers/.
class Foreigner : public Peer {
public:
    explicit Foreigner(const std::vector<std::string>& command)
        : Peer([&](const Line&) { become(command); }) {
        await("ready");
    }

    /// Waits for a report that has not been awaited before.
    void await(const std::string& event) {
        auto found = std::find(unclaimed.begin(), unclaimed.end(), event);
        try {
            while (found == unclaimed.end()) {
                unclaimed.push_back(hear());
                found = std::find(unclaimed.begin(), unclaimed.end(), event);
            }
        } catch (const std::runtime_error&) {
            throw std::runtime_error("no '" + event + "' in " + testing::PrintToString(unclaimed));
        }
        unclaimed.erase(found);
    }

    void order(const std::string& command) {
        say(command);
        await("done");
    }

    std::vector<std::string> unclaimed;
};
