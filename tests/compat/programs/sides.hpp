// The processes of a case, each of this program's release or of the other one.
#pragma once

#include "node.hpp"

enum class Side { own, other };

/// The path of a side's `vigil` command.
std::string vigil_command(Side side);

/// A script that this program plays when it is started with `--role NAME`.
struct Role {
    using Script = void (*)(const Line& test);

    Role(const char* name, Script script);
    /// Throws if there is none of that name.
    static Script find(const std::string& name);

    const char* name;
};

/// Defines a role. Its body reaches the case through the line `test`.
#define ROLE(name)                                                                                 \
    void play_##name(const Line& test);                                                            \
    const Role name(#name, play_##name);                                                           \
    void play_##name([[maybe_unused]] const Line& test)

/// A process that plays a role.
struct Actor : Program {
    explicit Actor(const Role& role, Side side = Side::other);
};

/// A case that fails if any of its processes logs anything, as they share its standard error.
class QuietTest : public testing::Test {
protected:
    void TearDown() override { EXPECT_THAT(log_.lines_with(""), IsEmpty()); }

private:
    Log log_;
};
