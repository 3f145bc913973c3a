// What a monitor learns in a secured domain.
#include "secured.hpp"

namespace {

SECURED_SUITE(SecuredMonitor);

std::string status_as(const fs::path& identity, const std::string& awaited) {
    std::string output;
    EVENTUALLY(has(output = shell("VIGIL_SECURITY_DIR='" + identity.string() +
                                  "' '" VIGIL "' status --json --wait 3")
                                .output,
                   awaited));
    return output;
}

TEST_P(SecuredMonitor, LearnsOnlyOfTopicsThatItMaySubscribeTo) {
    const auto narrow = authority.add("narrow", "--subscribe readings --publish secrets");
    const auto wide = authority.add("wide", "--subscribe '*'");
    take_identity(authority.add("own", "--publish readings --publish secrets"));
    Node node;
    const auto late = dds::pub::qos::DataWriterQos() << Deadline(ms(10));
    dds::pub::DataWriter<Reading> open(node.publisher, node.topic, late);
    dds::pub::DataWriter<Reading> secret(
        node.publisher, dds::topic::Topic<Reading>(node.participant, "secrets"), late);
    open.write(Reading(1, 1, ""));
    secret.write(Reading(1, 1, ""));

    EXPECT_THAT(status_as(narrow, R"("topic":"readings")"),
                AllOf(HasSubstr(R"("topics":1)"), Not(HasSubstr("secrets"))));
    EXPECT_THAT(status_as(wide, R"("topic":"secrets")"), HasSubstr("deadline_missed"));
    EXPECT_THAT(status_as("", R"("kind":"refused")"),
                AllOf(HasSubstr(R"("reporting":0)"), Not(HasSubstr("readings"))));
}

TEST_P(SecuredMonitor, NoApplicationCanPoseAsOne) {
    take_identity(authority.add("own", "--publish '*' --subscribe '*'"));
    Node node;
    EXPECT_THAT(refusal([&] { dds::topic::Topic<Reading>(node.participant, "vigil/monitor"); }),
                HasSubstr("reserved"));
}

} // namespace
