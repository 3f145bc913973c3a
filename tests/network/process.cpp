#include "process.hpp"

#include <csignal>
#include <cstdio>
#include <fstream>
#include <iostream>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <system_error>
#include <unistd.h>

#include <gtest/gtest.h>

namespace {

/// In a peer, its end of the line.
int own_socket = -1;

template <class Result>
Result checked(Result result, const char* what) {
    if (result < 0)
        throw std::system_error(errno, std::generic_category(), what);
    return result;
}

} // namespace

void expect_no_exception(const char* where, const std::function<void()>& body) {
    try {
        body();
    } catch (const std::exception& failure) {
        ADD_FAILURE() << where << ": " << failure.what();
    }
}

Line::~Line() { close(socket_); }

std::array<int, 2> Line::connected_sockets() {
    std::array<int, 2> ends{};
    checked(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), "socketpair");
    return ends;
}

void Line::say(const std::string& text) const {
    const auto line = text + '\n';
    checked(write(socket_, line.data(), line.size()), "the other process has ended");
}

std::string Line::hear() const {
    // Longer than any one wait on the other side, which then gets to say what it missed.
    constexpr auto timeout = std::chrono::milliseconds(2 * patience).count();
    std::string line;
    for (char next = 0; next != '\n'; line += next) {
        pollfd input{socket_, POLLIN, 0};
        if (poll(&input, 1, timeout) != 1 || read(socket_, &next, 1) != 1)
            throw std::runtime_error("the other process has ended, or is silent");
    }
    line.pop_back();
    return line;
}

void Line::meet() const {
    say("here");
    if (const auto answer = hear(); answer != "here")
        throw std::runtime_error("the other process is out of step: " + answer);
}

Peer::Peer(const Script& script) : Line(-1) {
    const auto ends = connected_sockets();
    std::fflush(nullptr);
    id_ = checked(fork(), "fork");
    socket_ = ends[id_ == 0 ? 1 : 0];
    close(ends[id_ == 0 ? 0 : 1]);
    if (id_ != 0)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    own_socket = socket_;
    expect_no_exception("in a peer", [&] { script(*this); });
    std::fflush(nullptr);
    _exit(testing::Test::HasFailure() ? 1 : 0);
}

Peer::~Peer() { crash(); }

void Peer::crash() {
    if (id_ > 0) {
        kill(id_, SIGKILL);
        waitpid(id_, nullptr, 0);
    }
    id_ = 0;
}

void Peer::signal(int number) const {
    if (id_ > 0)
        checked(kill(id_, number), "kill");
}

void Peer::freeze() const {
    signal(SIGSTOP);
    // The stop stays unreported, so that this also returns for a peer that was frozen already.
    siginfo_t stop{};
    checked(waitid(P_PID, static_cast<id_t>(id_), &stop, WSTOPPED | WEXITED | WNOWAIT), "waitid");
}

void Peer::finish() {
    shutdown(socket_, SHUT_WR);
    int status = 0;
    EVENTUALLY(checked(waitpid(id_, &status, WNOHANG), "waitpid") == id_);
    id_ = 0;
    EXPECT_EQ(status, 0) << "a peer failed";
}

void Peer::become(std::vector<std::string> command) {
    std::vector<char*> arguments(command.size() + 1);
    for (size_t i = 0; i < command.size(); ++i)
        arguments[i] = command[i].data();
    checked(dup2(own_socket, STDIN_FILENO), "dup2");
    checked(dup2(own_socket, STDOUT_FILENO), "dup2");
    execv(arguments[0], arguments.data());
    std::perror(arguments[0]);
    _exit(1);
}

std::string Program::await(const std::string& text) const {
    for (;;)
        if (auto line = hear(); line.find(text) != std::string::npos)
            return line;
}

Outcome shell(const std::string& command) {
    std::FILE* pipe = popen((command + " 2>&1").c_str(), "r");
    if (pipe == nullptr)
        throw std::runtime_error("cannot run " + command);
    std::string output;
    for (int next = 0; (next = std::fgetc(pipe)) != EOF;)
        output += static_cast<char>(next);
    const int status = pclose(pipe);
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, output};
}

Log::Log()
    : file_(checked(memfd_create("log", MFD_CLOEXEC), "memfd_create")),
      original_(checked(dup(STDERR_FILENO), "dup")) {
    checked(dup2(file_, STDERR_FILENO), "dup2");
}

Log::~Log() {
    dup2(original_, STDERR_FILENO);
    for (const auto& line : lines_with(""))
        std::cerr << line << '\n';
    close(original_);
    close(file_);
}

std::vector<std::string> Log::lines_with(const std::string& text) const {
    std::vector<std::string> found;
    std::ifstream file("/proc/self/fd/" + std::to_string(file_));
    for (std::string line; std::getline(file, line);)
        if (line.find(text) != std::string::npos)
            found.push_back(line);
    return found;
}
