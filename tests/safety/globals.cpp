// Handles that are made before `main`, and are in use when it returns.

#include "node.hpp"

using namespace safety;

namespace {

/// Destroyed after all the rest, when DDS must still work.
const struct Farewell {
    ~Farewell() {
        const Node node;
        auto reader = node.reader();
        node.writer().write(Item(1, 1));
        require(reader.take().length() == 1, "the last destructor can use DDS");
    }
} farewell;

// Declared before what they will refer to, and so destroyed after it.
Reader assigned_later = dds::core::null;
WaitSet waitset;

const Node node;
Writer writer = node.writer(Deadline(ms(1)));
OnData listener(echo(writer));

} // namespace

int main() {
    assigned_later = node.reader(Deadline(ms(1)));
    waitset += StatusCondition(assigned_later);
    listener.listen_to(assigned_later);
    writer.write(Item(1, 1));
    await("callbacks run", [] { return listener.calls() > 3; });
}
