#include "ways.hpp"

#include <cstdlib>
#include <sys/socket.h>

std::vector<Way> ways() {
    return {
        {"OneProcess", true, {}},
        {"SharedMemory", false, {}},
        {"Udp", false, {{"VIGIL_SHM", "off"}}},
#ifdef VIGIL_WITH_SECURITY
        {"SecuredSharedMemory", false, {}, true},
        {"SecuredUdp", false, {{"VIGIL_SHM", "off"}}, true},
#endif
    };
}

Neighbour::Neighbour(const Script& script) : Line(-1) {
    const auto ends = connected_sockets();
    socket_ = ends[0];
    thread_ = std::thread([script, socket = ends[1]] {
        const Line test(socket);
        expect_no_exception("in a neighbour", [&] { script(test); });
    });
}

Neighbour::~Neighbour() { finish(); }

void Neighbour::finish() {
    shutdown(socket_, SHUT_WR);
    if (thread_.joinable())
        thread_.join();
}

Party::Party(const Way& way, const Script& script) {
    // One process may run the cases of several ways in turn.
    for (const auto& any : ways())
        for (const auto& setting : any.settings)
            unsetenv(setting.first.c_str());
    for (const auto& [name, value] : way.settings)
        setenv(name.c_str(), value.c_str(), 1);
    unsetenv("VIGIL_SECURITY_DIR");
    const std::string grant = "--publish '[!v]*' --subscribe '[!v]*'";
    if (way.is_secured)
        take_identity(authority_.emplace().add("party", grant));
    if (way.shares_process)
        line_ = &thread_.emplace(script);
    else
        line_ = &process_.emplace(script);
    if (authority_)
        take_identity(authority_->add("test", grant));
}

void Party::finish() {
    if (thread_)
        thread_->finish();
    if (process_)
        process_->finish();
}
