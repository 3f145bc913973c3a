// Dynamic types and data, the policies of XTypes, and the helpers for ROS 2.
#include <fstream>
#include <sstream>

#include <gmock/gmock.h>
#include <vigil/vigil.hpp>

namespace {

using namespace dds::core::xtypes;
using namespace dds::core::policy;
using dds::core::InvalidArgumentError;
using dds::core::PreconditionNotMetError;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr const char* plant = R"(
    module plant {
        enum Mode { IDLE, RUN };
        struct Point { float x; @default(2.5) double y; };
        union Choice switch (short) { case 1: case 2: long number; default: string text; };
        @appendable struct Base { @key long id; };
        @appendable struct All : Base {
            string<4> unit; Mode mode; char letter; boolean on; int8 small; unsigned long long big;
            sequence<Point, 2> points; sequence<octet> bytes; short grid[2][2];
            map<string, long> counts; @optional Point maybe; Choice choice;
        };
        struct Tree { long leaf; sequence<Tree> children; };
    };)";

DynamicData all() { return DynamicData(vigil::type_from_idl(plant, "plant::All")); }

StructType gauge() {
    return StructType("plant::Gauge",
                      {MemberType("id", primitive_type<int32_t>(), annotation::Key()),
                       MemberType("value", primitive_type<double>())});
}

TEST(DynamicTypes, OneBuiltInCodeEqualsItsIdl) {
    const EnumType mode("Mode", {{"IDLE", 0}, {"RUN", 1}});
    const MemberType number("number", primitive_type<int32_t>());
    const UnionType<int16_t> choice(
        "Choice", primitive_type<int16_t>(),
        {{1, number}, {2, number}, UnionCase<int16_t>(MemberType("text", StringType()))});
    const StructType base("Base", {MemberType("id", primitive_type<int32_t>(), annotation::Key())},
                          annotation::Mutable());
    const StructType built(
        "m::Whole", base,
        {MemberType("mode", mode, annotation::Id(7)), MemberType("choice", choice),
         MemberType("rows", SequenceType(ArrayType(primitive_type<float>(), 3), 5)),
         MemberType("names", MapType(primitive_type<uint16_t>(), StringType(8)),
                    annotation::Optional())});
    const auto parsed = vigil::type_from_idl(R"(
        enum Mode { IDLE, RUN };
        union Choice switch (short) { case 1: case 2: long number; default: string text; };
        @mutable struct Base { @key long id; };
        typedef float Row[3];
        module m { @mutable struct Whole : Base {
            @id(7) Mode mode; Choice choice; sequence<Row, 5> rows;
            @optional map<unsigned short, string<8>> names;
        }; };)",
                                             "m::Whole");
    EXPECT_EQ(vigil::to_idl(built), vigil::to_idl(parsed));
    EXPECT_TRUE(built == parsed);
    EXPECT_TRUE(vigil::type_from_idl(vigil::to_idl(built), "m::Whole") == built);
    EXPECT_TRUE(built != base);
}

TEST(DynamicTypes, TellWhatTheyAreMadeOf) {
    const StructType type(vigil::type_from_idl(plant, "plant::All"));
    EXPECT_EQ(type.name(), "plant::All");
    EXPECT_TRUE(is_extensible(type) && is_aggregation_type(type));
    EXPECT_EQ(type.parent().name(), "plant::Base");
    EXPECT_EQ(type.members().size(), 12U);
    EXPECT_TRUE(type.member("id").is_key());
    EXPECT_EQ(type.member(1).name(), "unit");
    EXPECT_EQ(StringType(type.member("unit").type()).bounds(), 4U);
    EXPECT_EQ(SequenceType::from(type.member("points").type()).content_type().name(),
              "plant::Point");
    EXPECT_EQ(MapType(type.member("counts").type()).key_type().kind(), TypeKind::STRING_TYPE);
    EXPECT_EQ(EnumType(type.member("mode").type()).members().at(1).name(), "RUN");
    const auto cases = UnionType<int>(type.member("choice").type()).members();
    ASSERT_EQ(cases.size(), 3U);
    EXPECT_EQ(cases[1].discriminator(), 2);
    EXPECT_TRUE(cases[2].is_default());
    EXPECT_THROW(StructType(type.member("mode").type()), dds::core::InvalidDowncastError);

    const StructType tree(vigil::type_from_idl(plant, "plant::Tree"));
    EXPECT_TRUE(SequenceType::from(tree.member("children").type()).content_type() == tree);
}

TEST(DynamicTypes, AChangeYieldsANewType) {
    const auto before = gauge();
    const auto after = before.add_member(MemberType("unit", StringType()))
                           .add_annotation(annotation::Extensible());
    EXPECT_EQ(before.members().size(), 2U);
    EXPECT_EQ(after.member("unit").get_id(), 2U);
    EXPECT_TRUE(
        after.remove_member(after.member("unit")).remove_annotation(annotation::Extensible()) ==
        before);
}

TEST(DynamicTypes, WhatIdlWouldRefuseIsRefused) {
    const MemberType id("id", primitive_type<int32_t>());
    const std::pair<std::function<void()>, const char*> faults[] = {
        {[&] { StructType("no name", {id}); }, "no name"},
        {[&] {
             StructType("T", {id, id});
         },
         "id"},
        {[&] { StructType("T", {id}, annotation::Key()); }, "for a member"},
        {[&] { StructType("T", {id.add_annotation(annotation::Final())}); }, "for a type"},
        {[&] {
             StructType(
                 "T",
                 {id.add_annotation(annotation::Key()).add_annotation(annotation::Optional())});
         },
         "id"},
        {[&] {
             UnionType<int>("U", primitive_type<uint8_t>(), {{300, id}});
         },
         "300"},
        {[&] { MapType(primitive_type<float>(), StringType()); }, "float"},
        {[] { StringType(0); }, "1 or more"},
        {[] {
             EnumType("E", {{"A", 1}, {"B", 1}});
         },
         "E::B"},
        {[] { vigil::type_from_idl("struct T { lung x; };", "T"); }, "lung"},
        {[] { vigil::type_from_idl(plant, "All"); }, "no type \"All\""},
        {[] { TypeProvider::load_type("/no/such.idl"); }, "such.idl"},
    };
    for (const auto& [make, text] : faults)
        EXPECT_THAT(make, ThrowsMessage<InvalidArgumentError>(HasSubstr(text)));
}

TEST(DynamicTypes, ComeFromFiles) {
    const auto path = testing::TempDir() + "dynamic" + std::to_string(getpid()) + ".idl";
    std::ofstream(path) << plant;
    EXPECT_EQ(TypeProvider::load_type("file://" + path).name(), "plant::Tree");
    EXPECT_EQ(TypeProvider::load_type(path, "plant::Mode").kind(), TypeKind::ENUMERATION_TYPE);
    EXPECT_EQ(TypeProvider::load_types(path).size(), 6U);
    std::remove(path.c_str());
}

TEST(DynamicValues, AreSetAndReadByPath) {
    auto data = all();
    data.value("id", 7)
        .value("unit", "bar")
        .value("mode", "RUN")
        .value("letter", '\xe9')
        .value("on", true);
    data.value("small", -128)
        .value("big", UINT64_MAX)
        .value("points[0].x", 1.5)
        .value("grid[1][0]", 3);
    data.value("bytes", std::vector<uint8_t>{1, 2})
        .value("counts[a.b]", 4)
        .value("maybe.x", 2)
        .value("choice.text", "t");
    EXPECT_EQ(data.value<int32_t>(0), 7);
    EXPECT_EQ(data.value<std::string>("mode"), "RUN");
    EXPECT_EQ(data.value<char>("letter"), '\xe9');
    EXPECT_EQ(data.value<uint64_t>("big"), UINT64_MAX);
    EXPECT_THAT(data.value<std::vector<int>>("bytes"), ElementsAre(1, 2));
    EXPECT_THAT(data.value<std::vector<int16_t>>("grid[1]"), ElementsAre(3, 0));
    EXPECT_EQ(data.value<DynamicData>("points").value<DynamicData>(0).value<double>("y"), 2.5);
    EXPECT_THAT(data.keys("counts"), ElementsAre("a.b"));
    const std::string json =
        R"({"id":7,"unit":"bar","mode":"RUN","letter":"é","on":true,"small":-128,)"
        R"("big":18446744073709551615,"points":[{"x":1.5,"y":2.5}],"bytes":[1,2],"grid":[[0,0],[3,0]],)"
        R"("counts":{"a.b":4},"maybe":{"x":2.0,"y":2.5},"choice":{"_d":0,"text":"t"}})";
    EXPECT_EQ(vigil::to_json(data), json);
    EXPECT_EQ(vigil::from_json(data.type(), json), data);

    auto copy = data;
    copy.clear_member("maybe")
        .clear_member("counts[a.b]")
        .resize("points", 0)
        .value("choice.number", 5);
    EXPECT_FALSE(copy.member_exists("maybe") || copy.member_exists("choice.text"));
    EXPECT_EQ(copy.value<int>("choice._d"), 1);
    EXPECT_EQ(copy.length("counts") + copy.length("points"), 0U);
    EXPECT_THROW(copy.value<float>("maybe.x"), PreconditionNotMetError);
    EXPECT_EQ(vigil::to_json(data), json);
}

TEST(DynamicValues, WhatDoesNotFitChangesNothing) {
    auto data = all().value("small", -1);
    const auto before = data;
    const std::pair<std::function<void()>, const char*> faults[] = {
        {[&] { data.value("idd", 1); }, "no member \"idd\""},
        {[&] { data.value("small", 128); }, "int8 cannot hold 128"},
        {[&] { data.value("big", -1); }, "cannot hold -1"},
        {[&] { data.value("id", 1.5); }, "long cannot hold 1.5"},
        {[&] { data.value("unit", "pascal"); }, "string<4> cannot hold 6"},
        {[&] { data.value("mode", 9); }, "plant::Mode cannot hold 9"},
        {[&] { data.value("maybe.x", 1e300); }, "float cannot hold"},
        {[&] { data.value("points[1].x", 1); }, "past the 0 elements"},
        {[&] {
             data.value("bytes", std::vector<int>{1, 256});
         },
         "256"},
        {[&] { data.value("grid[0]", std::vector<int16_t>{1}); }, "1 elements"},
        {[&] { data.value("maybe", data); }, "cannot hold that plant::All"},
        {[&] { data.resize("points", 3); }, "3 elements"},
        {[&] { data.value<uint32_t>("small"); }, "plant::All.small"},
        {[&] { data.value<int>(99); }, "id 99"},
        {[&] { vigil::from_json(data.type(), R"({"points":[{"x":"a"}]})"); }, "points[0].x"},
        {[&] { vigil::from_json(data.type(), "{"); }, "not JSON"},
    };
    for (const auto& [change, text] : faults)
        EXPECT_THAT(change, ThrowsMessage<InvalidArgumentError>(HasSubstr(text)));
    EXPECT_EQ(data, before);
    EXPECT_THROW(DynamicData().value("id", 1), PreconditionNotMetError);
}

struct DynamicTopics : testing::Test {
    dds::domain::DomainParticipant participant{0};
    dds::topic::Topic<DynamicData> topic{participant, "gauges", gauge()};
    dds::pub::DataWriter<DynamicData> writer{dds::pub::Publisher(participant), topic};
    dds::sub::Subscriber subscriber{participant};

    static DynamicData sample(int id, double value) {
        return DynamicData(gauge()).value("id", id).value("value", value);
    }
};

TEST_F(DynamicTopics, AreFilteredAndQueried) {
    const dds::topic::ContentFilteredTopic<DynamicData> high(topic, "high",
                                                             dds::topic::Filter("value > 1"));
    dds::sub::DataReader<DynamicData> reader(subscriber, high);
    for (int id = 0; id < 4; ++id)
        writer.write(sample(id, id));
    EXPECT_EQ(reader.read().length(), 2U);
    const auto found = reader.select().content(dds::sub::Query(reader, "id = 3")).take();
    ASSERT_EQ(found.length(), 1U);
    EXPECT_EQ(found.begin()->data(), sample(3, 3));
}

TEST_F(DynamicTopics, HaveInstances) {
    dds::sub::DataReader<DynamicData> reader(subscriber, topic);
    writer.write(sample(4, 1));
    const auto instance = reader.take().begin()->info().instance_handle();
    EXPECT_EQ(writer.lookup_instance(sample(4, 9)), instance);
    DynamicData key;
    EXPECT_EQ(writer.key_value(key, instance), sample(4, 0));
    writer.dispose_instance(key);
    const auto ending = reader.take();
    EXPECT_FALSE(ending.begin()->info().valid());
    EXPECT_EQ(ending.begin()->data(), key);
}

TEST_F(DynamicTopics, RefuseOtherTypes) {
    EXPECT_THAT([&] { writer.write(all()); },
                ThrowsMessage<InvalidArgumentError>(HasSubstr("plant::All")));
    EXPECT_THROW(writer.dispose_instance(all()), InvalidArgumentError);
    EXPECT_THROW(dds::topic::Topic<DynamicData>(participant, "untyped"), InvalidArgumentError);
    EXPECT_THROW(dds::topic::Topic<DynamicData>(participant, "text", StringType()),
                 InvalidArgumentError);
    EXPECT_THROW(dds::topic::Topic<DynamicData>(participant, "gauges",
                                                gauge().add_annotation(annotation::Mutable())),
                 PreconditionNotMetError);
    EXPECT_THROW(vigil::discover_type(participant, "nobody", dds::core::Duration::zero()),
                 dds::core::TimeoutError);
}

TEST_F(DynamicTopics, ThePoliciesOfTypesAreCheckedAndFixed) {
    dds::sub::qos::DataReaderQos qos;
    qos << DataRepresentation({DataRepresentationId::XCDR2, DataRepresentationId::XCDR1})
        << TypeConsistencyEnforcement().ignore_member_names(true);
    dds::sub::DataReader<DynamicData> reader(subscriber, topic, qos);
    EXPECT_EQ(reader.qos(), qos);
    const auto announced = dds::sub::matched_publication_data(reader, writer.instance_handle());
    EXPECT_THAT(announced.representation().value(), ElementsAre(DataRepresentationId::XCDR1));
    EXPECT_THROW(reader.qos(dds::sub::qos::DataReaderQos(qos) << DataRepresentation()),
                 dds::core::ImmutablePolicyError);
    EXPECT_THROW(reader.qos(dds::sub::qos::DataReaderQos(qos) << TypeConsistencyEnforcement()),
                 dds::core::ImmutablePolicyError);
    EXPECT_THROW(dds::sub::DataReader<DynamicData>(
                     subscriber, topic, qos << DataRepresentation({DataRepresentationId::XML})),
                 InvalidArgumentError);
}

TEST(Ros2, NamesAreThoseOfItsNodes) {
    EXPECT_EQ(vigil::ros2::topic_name("/arm/state"), "rt/arm/state");
    EXPECT_EQ(vigil::ros2::topic_name("chatter"), "rt/chatter");
    for (const char* name : {"", "/", "~/state", "a//b", "a/", "2d", "a b"})
        EXPECT_THROW(vigil::ros2::topic_name(name), InvalidArgumentError) << name;
    for (const char* name :
         {"std_msgs/msg/String", "std_msgs::msg::String", "std_msgs::msg::dds_::String_"})
        EXPECT_EQ(vigil::ros2::type_name(name), "std_msgs::msg::dds_::String_");
}

TEST(Ros2, QosAndDomainAreThoseOfItsNodes) {
    using vigil::ros2::Profile;
    EXPECT_EQ(vigil::ros2::reader_qos().policy<Reliability>().kind(), ReliabilityKind::RELIABLE);
    EXPECT_EQ(vigil::ros2::writer_qos().policy<History>(), History::KeepLast(10));
    EXPECT_EQ(vigil::ros2::writer_qos(Profile::sensor_data).policy<Reliability>().kind(),
              ReliabilityKind::BEST_EFFORT);
    EXPECT_EQ(vigil::ros2::reader_qos(Profile::latched).policy<Durability>(),
              Durability::TransientLocal());
    setenv("ROS_DOMAIN_ID", "42", 1);
    EXPECT_EQ(vigil::ros2::domain_id(), 42U);
    setenv("ROS_DOMAIN_ID", "4x", 1);
    EXPECT_THROW(vigil::ros2::domain_id(), InvalidArgumentError);
}

} // namespace
