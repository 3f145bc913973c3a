// Hosts on a bridge, all inside the test's own network namespace.
#pragma once

#include <string>

#include "process.hpp"

/// A network namespace with the interface eth0 at 10.0.0.NUMBER.
class Host {
public:
    explicit Host(int number);
    Host(const Host&) = delete;
    Host& operator=(const Host&) = delete;
    ~Host();

    /// Moves the calling process here. It must not have a participant yet.
    void enter() const;
    /// Runs a shell command here, and yields its output. Throws if it fails.
    std::string run(const std::string& command) const;

    /// Deletes eth0, and makes it anew at 10.0.0.NUMBER.
    void unplug() const;
    void plug(int number) const;
    /// Replaces the address of eth0.
    void renumber(int number) const;
    /// Adds the interface `name` to both, at 10.NETWORK.0.1 here and at 10.NETWORK.0.2 there.
    void cable(const std::string& name, int network, const Host& other) const;

    /// Lets it send so many megabits a second, in packets as large as those of loopback.
    void limit_rate(int megabits) const;
    /// Drops the incoming packets that match an nftables expression.
    void drop(const std::string& match) const;
    void heal() const;
    /// How many packets its rules have dropped since it was last healed.
    long dropped() const;
    /// How many UDP packets it has sent on anything but loopback.
    long sent() const;

private:
    long count(const char* chain) const;

    std::string port_;
    int space_;
};
