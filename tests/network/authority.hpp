// Identities that a test makes for itself.
#pragma once

#include <fstream>
#include <sstream>

#include "directory.hpp"
#include "process.hpp"

inline std::string read_file(const std::filesystem::path& path) {
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
}

/// Replaces each `old` in a file that has one at least.
inline void edit(const std::filesystem::path& path, const std::string& old,
                 const std::string& with) {
    std::string text = read_file(path);
    if (text.find(old) == std::string::npos)
        throw std::runtime_error(path.string() + " lacks " + old);
    for (size_t at = 0; (at = text.find(old, at)) != std::string::npos; at += with.size())
        text.replace(at, old.size(), with);
    std::ofstream(path) << text;
}

inline void take_identity(const std::filesystem::path& folder) {
    setenv("VIGIL_SECURITY_DIR", folder.c_str(), 1);
}

class Authority : public TemporaryDirectory {
public:
    Authority() { run("'" VIGIL "' keys init ."); }

    /// Yields its folder.
    std::filesystem::path add(const std::string& name,
                              const std::string& options = "--publish '*' --subscribe '*'") const {
        run("'" VIGIL "' keys add . " + name + ' ' + options);
        return path / name;
    }

    /// Runs a shell command in its folder.
    void run(const std::string& command) const {
        const Outcome outcome = shell("cd '" + path.string() + "' && " + command);
        if (outcome.status != 0)
            throw std::runtime_error(command + ": " + outcome.output);
    }
};
