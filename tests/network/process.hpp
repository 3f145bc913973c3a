// The other processes of a test, and how a test waits.
#pragma once

#include <array>
#include <chrono>
#include <functional>
#include <stdexcept>
#include <string>
#include <sys/types.h>
#include <thread>
#include <vector>

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

/// How long anything may take before a test fails, even on a busy machine.
constexpr auto patience = 60s;

template <class Condition>
void wait_until(Condition holds, const char* text, int line) {
    for (const auto end = Clock::now() + patience; !holds(); std::this_thread::sleep_for(2ms))
        if (Clock::now() > end)
            throw std::runtime_error("line " + std::to_string(line) + ": never true: " + text);
}

#define EVENTUALLY(...) wait_until([&] { return (__VA_ARGS__); }, #__VA_ARGS__, __LINE__)

/// Runs `body`, and fails the test if it throws.
void expect_no_exception(const char* where, const std::function<void()>& body);

/// One end of a line-by-line conversation between a test and a peer.
class Line {
public:
    explicit Line(int socket) : socket_(socket) {}
    Line(const Line&) = delete;
    Line& operator=(const Line&) = delete;
    ~Line();

    void say(const std::string& text) const;
    /// The next line. Throws if the other side ends, or stays silent.
    std::string hear() const;
    /// Returns once the other side has come to its own `meet`.
    void meet() const;

protected:
    /// The sockets for both ends of a new line.
    static std::array<int, 2> connected_sockets();

    int socket_;
};

using Script = std::function<void(const Line&)>;

/// A child process, which is killed if it is still running at the end.
///
/// It is forked, so it must be made before the test's first participant.
class Peer : public Line {
public:
    /// Runs `script`, whose expectations count towards `finish`.
    explicit Peer(const Script& script);
    Peer(const Peer&) = delete;
    Peer& operator=(const Peer&) = delete;
    ~Peer();

    pid_t id() const { return id_; }
    void signal(int number) const;
    /// Returns once all of its threads have stopped.
    void freeze() const;
    /// Kills it, and returns once it is gone.
    void crash();
    /// Waits for its end, and expects success.
    void finish();

    /// For a script: becomes a program whose standard input and output are the line.
    [[noreturn]] static void become(std::vector<std::string> command);

private:
    pid_t id_ = 0;
};

/// A program that keeps running, and whose output the test follows.
struct Program : Peer {
    explicit Program(const std::vector<std::string>& command)
        : Peer([&](const Line&) { become(command); }) {}

    /// Skips to the next line that has `text`.
    std::string await(const std::string& text) const;
};

/// The exit status of a command, and all that it printed.
struct Outcome {
    int status;
    std::string output;
};

Outcome shell(const std::string& command);

/// Collects what this process writes to its standard error.
class Log {
public:
    Log();
    Log(const Log&) = delete;
    Log& operator=(const Log&) = delete;
    ~Log();

    std::vector<std::string> lines_with(const std::string& text) const;

private:
    int file_, original_;
};
