// Which types meet, and in which representation.
#include <vigil/vigil.hpp>

#include "ways.hpp"

namespace {

using dds::core::xtypes::DynamicData;
using testing::AllOf;

CONFORMANCE_SUITE(Types);

DataRepresentation only(DataRepresentationId id) { return DataRepresentation({id}); }

/// Has the topic with the type `name` of this IDL. Its endpoints are reliable and durable.
struct DynamicNode {
    explicit DynamicNode(const std::string& idl, const std::string& name = "T")
        : type(vigil::type_from_idl(idl, name)) {}

    template <class... Policies>
    dds::pub::DataWriter<DynamicData> writing(const std::string& json,
                                              const Policies&... policies) {
        dds::pub::qos::DataWriterQos qos;
        ((qos << Durability::TransientLocal() << WriterDataLifecycle(false)) << ... << policies);
        dds::pub::DataWriter<DynamicData> writer(dds::pub::Publisher(participant), topic, qos);
        writer.write(vigil::from_json(type, json));
        return writer;
    }

    template <class... Policies>
    dds::sub::DataReader<DynamicData> reader(const Policies&... policies) {
        dds::sub::qos::DataReaderQos qos;
        ((qos << Reliability::Reliable() << Durability::TransientLocal()) << ... << policies);
        return {dds::sub::Subscriber(participant), topic, qos};
    }

    dds::core::xtypes::DynamicType type;
    dds::domain::DomainParticipant participant{0};
    dds::topic::Topic<DynamicData> topic{participant, "readings", type};
};

std::string first_sample(dds::sub::DataReader<DynamicData> reader) {
    EVENTUALLY(reader.read().length() > 0);
    return vigil::to_json(reader.read().begin()->data());
}

template <class Endpoint>
vigil::Cause sole_cause(const Endpoint& endpoint) {
    EVENTUALLY(!vigil::explain(endpoint).empty());
    const auto causes = vigil::explain(endpoint).at(0).causes;
    EXPECT_EQ(causes.size(), 1U);
    return causes.at(0);
}

TEST_P(Types, AnotherTypeOfOneNameIsRefusedAndExplained) {
    Party peer(GetParam(), [](const Line& test) {
        DynamicNode node(
            "module probe { struct Reading { @key long id; float value; string label; }; };",
            "probe::Reading");
        auto writer = node.writing(R"({"id": 1, "value": 1000})");
        EVENTUALLY(node.topic.inconsistent_topic_status().total_count() == 1);
        EXPECT_EQ(sole_cause(writer).kind, vigil::Cause::Kind::type);
        // A refused reader holds nothing back.
        writer.wait_for_acknowledgments(long_enough());
        test.meet();
        EXPECT_EQ(writer.publication_matched_status().total_count(), 0);
    });
    Node node;
    auto reader = node.reader(Durability::TransientLocal());
    EVENTUALLY(node.topic.inconsistent_topic_status().total_count() == 1);
    const auto cause = sole_cause(reader);
    EXPECT_THAT(cause.offered, AllOf(HasSubstr("value"), HasSubstr("float")));
    EXPECT_THAT(cause.requested, AllOf(HasSubstr("value"), HasSubstr("long")));
    EXPECT_THAT(cause.fix, testing::Not(IsEmpty()));
    settle();
    EXPECT_EQ(reader.read().length(), 0U);
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 0);
    EXPECT_EQ(reader.requested_incompatible_qos_status().total_count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(Types, AnAppendableTypeMayBeShorterOrLongerInEitherRepresentation) {
    const auto exchange = [](const std::string& members, const std::string& json,
                             const std::string& expected, const Line* line, Party* party) {
        DynamicNode node("@appendable struct T { @key long id; " + members + " };");
        std::vector<dds::pub::DataWriter<DynamicData>> writers;
        for (const auto id : {DataRepresentationId::XCDR1, DataRepresentationId::XCDR2})
            writers.push_back(node.writing(json, only(id)));
        for (const auto id : {DataRepresentationId::XCDR1, DataRepresentationId::XCDR2}) {
            auto reader = node.reader(only(id));
            EVENTUALLY(reader.read().length() == 2);
            std::vector<std::string> seen;
            for (const auto& sample : reader.read())
                seen.push_back(vigil::to_json(sample.data()));
            EXPECT_THAT(seen, testing::UnorderedElementsAre(json, expected));
        }
        line != nullptr ? line->meet() : party->meet();
        EXPECT_EQ(node.topic.inconsistent_topic_status().total_count(), 0);
    };
    Party peer(GetParam(), [&](const Line& test) {
        exchange("octet a;", R"({"id":1,"a":2})", R"({"id":2,"a":3})", &test, nullptr);
    });
    exchange("octet a; @default(7) octet b; string c;", R"({"id":2,"a":3,"b":4,"c":"x"})",
             R"({"id":1,"a":2,"b":7,"c":""})", nullptr, &peer);
    peer.finish();
}

TEST_P(Types, TheReadersPolicyDecidesHowFarTypesMayDiffer) {
    Party peer(GetParam(), [](const Line& test) {
        DynamicNode node("@mutable struct T { @id(2) string<9> text; @id(1) long old_name; };");
        auto writer = node.writing(R"({"text": "abc", "old_name": 5})");
        await_readers(writer, 1);
        EVENTUALLY(vigil::explain(writer).size() == 4);
        test.meet();
    });
    DynamicNode node(
        "@mutable struct T { @id(1) long number; @id(2) string<4> text; @id(3) long more; };");
    const auto tolerant =
        TypeConsistencyEnforcement().ignore_member_names(true).force_type_validation(true);
    auto accepting = node.reader(tolerant);
    EXPECT_EQ(first_sample(accepting), R"({"number":5,"text":"abc","more":0})");
    std::vector<dds::sub::DataReader<DynamicData>> refusing;
    const std::pair<TypeConsistencyEnforcement, const char*> policies[] = {
        {TypeConsistencyEnforcement(), "ignore_member_names"},
        {TypeConsistencyEnforcement(tolerant).ignore_string_bounds(false), "ignore_string_bounds"},
        {TypeConsistencyEnforcement(tolerant).prevent_type_widening(true), "prevent_type_widening"},
        {TypeConsistencyEnforcement::DisallowTypeCoercion(), "ALLOW_TYPE_COERCION"},
    };
    for (const auto& [policy, fix] : policies) {
        refusing.push_back(node.reader(policy));
        EXPECT_THAT(sole_cause(refusing.back()).fix, HasSubstr(fix));
    }
    peer.meet();
    peer.finish();
}

TEST_P(Types, AnotherRepresentationIsAnIncompatibleQos) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto writer = node.writer();
        EVENTUALLY(writer.offered_incompatible_qos_status().total_count() == 1);
        EXPECT_EQ(writer.offered_incompatible_qos_status().last_policy_id(), 23U);
        test.meet();
        auto converting = node.writer(only(DataRepresentationId::XCDR2));
        await_readers(converting);
        converting.write(Reading(1, 2, "label"));
        converting.dispose_instance(Reading(1, 0, ""));
        test.meet();
    });
    Node node;
    auto reader = node.reader(only(DataRepresentationId::XCDR2));
    EVENTUALLY(reader.requested_incompatible_qos_status().total_count() == 1);
    EXPECT_EQ(sole_cause(reader).policy_id, policy_id<DataRepresentation>::value);
    peer.meet();
    EVENTUALLY(has_instance(reader, 1, InstanceState::not_alive_disposed()));
    EXPECT_EQ(reader.take().begin()->data(), Reading(1, 2, "label"));
    peer.meet();
    peer.finish();
}

TEST_P(Types, ADiscoveredTypeReadsAndWrites) {
    Party peer(GetParam(), [](const Line& test) {
        Node node;
        auto reader = node.reader(Durability::TransientLocal());
        auto writer = node.writer(Durability::TransientLocal());
        writer.write(Reading(1, 2, "é"));
        EXPECT_THAT(sorted(take(reader, 2)), ElementsAre(2, 4));
        test.meet();
    });
    const dds::domain::DomainParticipant participant(0);
    const auto type = vigil::discover_type(participant, "readings", long_enough());
    EXPECT_TRUE(type == vigil::type_of<Reading>());
    DynamicNode node(vigil::to_idl(type), type.name());
    EXPECT_EQ(first_sample(node.reader()), R"({"id":1,"value":2,"label":"é"})");
    const auto writer = node.writing(R"({"id": 3, "value": 4})");
    peer.meet();
    peer.finish();
}

TEST_P(Types, ATypeThatOtherVendorsCannotBeToldIsStillChecked) {
    Party peer(GetParam(), [](const Line& test) {
        DynamicNode node("struct T { long leaf; sequence<T> children; };");
        const auto writer = node.writing("{}");
        test.meet();
    });
    DynamicNode node("struct T { short leaf; sequence<T> children; };");
    EXPECT_THAT(sole_cause(node.reader()).offered, HasSubstr("leaf"));
    peer.meet();
    peer.finish();
}

TEST_P(Types, KeptDataOfAnotherTypeIsNotDelivered) {
    Party peer(GetParam(), [](const Line& test) {
        DynamicNode node("struct T { long long value; };");
        node.writing(R"({"value": 1000})", Durability::Transient());
        test.meet();
        test.meet();
    });
    peer.meet();
    DynamicNode same("struct T { long long value; };");
    EXPECT_EQ(first_sample(same.reader(Durability::Transient())), R"({"value":1000})");
    DynamicNode other("struct T { double value; };");
    auto reader = other.reader(Durability::Transient());
    reader.wait_for_historical_data(long_enough());
    EXPECT_EQ(reader.read().length(), 0U);
    peer.meet();
    peer.finish();
}

} // namespace
