#include "sides.hpp"

#include <cstdlib>
#include <map>

namespace {

std::map<std::string, Role::Script>& roles() {
    static std::map<std::string, Role::Script> all;
    return all;
}

std::string folder(Side side) {
    const char* path = side == Side::own ? OWN_SIDE : std::getenv("OTHER_SIDE");
    if (path == nullptr)
        throw std::runtime_error("set OTHER_SIDE to the other release's folder in build-compat");
    return path;
}

} // namespace

std::string vigil_command(Side side) { return folder(side) + "/prefix/bin/vigil"; }

Role::Role(const char* name, Script script) : name(name) {
    if (!roles().emplace(name, script).second)
        throw std::logic_error(std::string("two roles are named ") + name);
}

Role::Script Role::find(const std::string& name) { return roles().at(name); }

Actor::Actor(const Role& role, Side side)
    : Program({folder(side) + "/programs/talk", "--role", role.name}) {}
