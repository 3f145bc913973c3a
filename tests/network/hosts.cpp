#include "hosts.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sstream>
#include <system_error>
#include <unistd.h>

namespace {

std::string output_of(const std::string& command) {
    const auto outcome = shell("(set -e; " + command + ")");
    if (outcome.status != 0)
        throw std::runtime_error(command + ": " + outcome.output);
    return outcome.output;
}

/// A path by which the tools that this process starts can open one of its files.
std::string path_of(int file) {
    return "/proc/" + std::to_string(getpid()) + "/fd/" + std::to_string(file);
}

int new_namespace() {
    Peer founder([](const Line& test) {
        if (unshare(CLONE_NEWNET) != 0)
            throw std::system_error(errno, std::generic_category(), "unshare");
        test.meet();
        test.meet();
    });
    founder.meet();
    return open(("/proc/" + std::to_string(founder.id()) + "/ns/net").c_str(),
                O_RDONLY | O_CLOEXEC);
}

} // namespace

Host::Host(int number) : port_("port" + std::to_string(number)), space_(new_namespace()) {
    run("ip link set lo up;"
        "nft 'add table inet test;"
        " add chain inet test incoming { type filter hook input priority 0; };"
        " add chain inet test outgoing { type filter hook output priority 0; };"
        " add rule inet test outgoing oifname != lo meta l4proto udp counter'");
    plug(number);
}

Host::~Host() {
    try {
        output_of(
            "! ip link show " + port_ + " || ip link delete " + port_ +
            "; ! ip link show lan || ip link show master lan | grep -q . || ip link delete lan");
    } catch (const std::exception& failure) {
        std::puts(failure.what());
    }
    close(space_);
}

void Host::enter() const {
    if (setns(space_, CLONE_NEWNET) != 0)
        throw std::system_error(errno, std::generic_category(), "setns");
}

std::string Host::run(const std::string& command) const {
    return output_of("nsenter --net=" + path_of(space_) + " sh -ec \"" + command + '"');
}

void Host::unplug() const { output_of("ip link delete " + port_); }

void Host::plug(int number) const {
    output_of("ip link show lan || ip link add name lan up type bridge mcast_snooping 0;"
              "ip link add name " +
              port_ + " master lan up type veth peer name eth0 netns " + path_of(space_));
    run("ip link set eth0 up");
    renumber(number);
    EVENTUALLY(output_of("ip -details link show " + port_).find("forwarding") != std::string::npos);
}

void Host::renumber(int number) const {
    run("ip -4 address flush dev eth0; ip address add 10.0.0." + std::to_string(number) +
        "/24 dev eth0; ip route replace default dev eth0");
}

void Host::cable(const std::string& name, int network, const Host& other) const {
    run("ip link add name " + name + " type veth peer name " + name + " netns " +
        path_of(other.space_));
    const auto configure = [&](const char* number) {
        return "ip address add 10." + std::to_string(network) + ".0." + number + "/24 dev " + name +
               "; ip link set " + name + " up";
    };
    run(configure("1"));
    other.run(configure("2"));
}

void Host::limit_rate(int megabits) const {
    output_of("ip link set " + port_ + " mtu 65535");
    run("ip link set eth0 mtu 65535;"
        "tc qdisc add dev eth0 root tbf burst 80kb latency 50ms rate " +
        std::to_string(megabits) + "mbit");
}

void Host::drop(const std::string& match) const {
    run("nft 'add rule inet test incoming iifname eth0 meta l4proto udp " + match +
        " counter drop'");
}

void Host::heal() const { run("nft flush chain inet test incoming"); }

long Host::dropped() const { return count("incoming"); }

long Host::sent() const { return count("outgoing"); }

long Host::count(const char* chain) const {
    std::istringstream words(run(std::string("nft list chain inet test ") + chain));
    long total = 0;
    long packets = 0;
    for (std::string word; words >> word;)
        if (word == "packets" && words >> packets)
            total += packets;
    return total;
}
