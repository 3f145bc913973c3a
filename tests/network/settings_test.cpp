// VIGIL_NETWORK, VIGIL_PEERS, VIGIL_INTERFACE and CYCLONEDDS_URI.
#include <deque>

#include "hosts.hpp"
#include "node.hpp"

namespace {

using Settings = std::vector<std::pair<const char*, const char*>>;

void use(const Settings& settings) {
    for (const auto& [name, value] : settings)
        setenv(name, value, 1);
}

/// A process on `host` that offers one value until the test ends.
std::function<void(const Line&)> offering(const Host& host, const Settings& settings,
                                          int value = 0) {
    return [&host, settings, value](const Line& test) {
        host.enter();
        use(settings);
        Node node;
        auto writer = node.writer(Durability::TransientLocal());
        writer.write(Reading(value, value, ""));
        test.say("offered");
        for (;;)
            std::this_thread::sleep_for(patience);
    };
}

/// Expects a new process on `host` to receive just these values.
void expect_values(const Host& host, const Settings& settings, const std::vector<int>& expected) {
    Peer([&](const Line&) {
        host.enter();
        use(settings);
        Node node;
        auto reader = node.reader(Durability::TransientLocal());
        EXPECT_THAT(take(reader, expected.size()), testing::UnorderedElementsAreArray(expected));
        settle();
        EXPECT_EQ(reader.subscription_matched_status().total_count(),
                  static_cast<int>(expected.size()));
    }).finish();
}

TEST(Settings, CyclonesConfigurationNamesTheDefaultDomain) {
    namespace cyclone = org::eclipse::cyclonedds::domain;
    using dds::domain::DomainParticipant;
    EXPECT_EQ(cyclone::default_id(), 0U);
    use({{"CYCLONEDDS_URI", "<CycloneDDS><Domain "
                            "Id='17'><SharedMemory><Enable>true</Enable></SharedMemory><Discovery>"
                            "<EnableTopicDiscoveryEndpoints>true</EnableTopicDiscoveryEndpoints>"
                            "</Discovery></Domain></CycloneDDS>"}});
    EXPECT_EQ(cyclone::default_id(), 17U);
    EXPECT_EQ(DomainParticipant(cyclone::any_id()).domain_id(), 17U);
    EXPECT_EQ(DomainParticipant(4).domain_id(), 4U);
}

TEST(Settings, AParticipantsOwnConfigurationStandsInForTheVariable) {
    const char* tagged = "<Discovery><Tag>bench</Tag></Discovery>";
    const Peer peer([&](const Line& test) {
        use({{"CYCLONEDDS_URI", tagged}});
        Node node;
        auto writer = node.writer();
        test.hear();
    });
    Node node{{0, {}, nullptr, dds::core::status::StatusMask::none(), tagged}};
    auto reader = node.reader();
    await_writers(reader);
    const Log log;
    const Node second{{0, {}, nullptr, dds::core::status::StatusMask::none(), "<Discovery/>"}};
    EXPECT_THAT(log.lines_with("is open already"), testing::SizeIs(1));
}

TEST(Settings, ABadValueNamesTheVariableAndWhatWouldWork) {
    const std::vector<std::array<const char*, 3>> cases{
        {"VIGIL_NETWORK", "wan", "local"},
        {"VIGIL_LOG", "loud", "debug"},
        {"VIGIL_SPIN", "always", "auto or off"},
        {"VIGIL_PEERS", "10.0.0.300", "IP addresses"},
        {"VIGIL_PEERS", R"(a"/><Peer Address="b)", "host names"},
        {"VIGIL_INTERFACE", "eth9", "lo (127.0.0.1)"},
        {"VIGIL_INTERFACE", "${HOME}", "eth0"},
        {"CYCLONEDDS_URI", "<General><Nonsense>1</></>", "Nonsense"},
        {"CYCLONEDDS_URI", "/no/such/file.xml", "XML file"}};
    for (const auto& [name, value, hint] : cases) {
        setenv(name, value, 1);
        EXPECT_THAT([] { const Node node; },
                    testing::ThrowsMessage<dds::core::InvalidArgumentError>(
                        testing::AllOf(HasSubstr(name), HasSubstr(hint))));
        unsetenv(name);
    }
    EXPECT_NO_THROW(const Node node);
}

TEST(Settings, WithoutAnInterfaceItFallsBackToLoopbackAndSaysSo) {
    const Host host(1);
    host.run("ip link set eth0 down");
    const Log log;
    const Peer writer(offering(host, {{"VIGIL_LOG", "off"}}));
    writer.hear();
    EXPECT_THAT(log.lines_with(""), IsEmpty());
    expect_values(host, {}, {0});
    EXPECT_THAT(log.lines_with("only loopback"), testing::SizeIs(1));
}

TEST(Settings, OffAndLocalSendNothingWhateverElseIsSet) {
    const Host here(1);
    const Host there(2);
    const auto reaching = [](const char* network) {
        return Settings{{"VIGIL_NETWORK", network},
                        {"VIGIL_PEERS", "10.0.0.2"},
                        {"VIGIL_INTERFACE", "eth0"},
                        {"CYCLONEDDS_URI",
                         "<General><Interfaces><NetworkInterface name='eth0'/></Interfaces>"
                         "<AllowMulticast>true</AllowMulticast></General>"
                         "<Discovery><Peers><Peer Address='10.0.0.2'/></Peers></Discovery>"}};
    };
    const Peer off(offering(here, reaching("off"), 1));
    const Peer local(offering(here, reaching("local"), 2));
    off.hear();
    local.hear();
    const Peer caller(offering(there, {{"VIGIL_PEERS", "10.0.0.1"}}, 3));
    caller.hear();
    expect_values(here, reaching("local"), {2});
    expect_values(there, {}, {3});
    EXPECT_EQ(here.sent(), 0);
    EXPECT_GT(there.sent(), 0);
}

TEST(Settings, PeersOnOneSideReplaceMulticast) {
    const Host here(1);
    const Host there(2);
    here.drop("ip daddr 224.0.0.0/4");
    there.drop("ip daddr 224.0.0.0/4");
    const Peer writer(offering(there, {}));
    writer.hear();
    expect_values(here, {}, {});
    expect_values(here, {{"VIGIL_PEERS", "10.0.0.9, 10.0.0.2"}}, {0});
}

TEST(Settings, TheInterfaceCanBeChosen) {
    const Host here(1);
    const Host there(2);
    here.run("ip link add name dead0 up type veth peer name dead1; ip link set dead1 up;"
             "ip address add 10.9.0.1/24 dev dead0");
    const Peer writer(offering(there, {}));
    writer.hear();
    const char* dead_end = "<General><Interfaces><NetworkInterface name='dead0'/></></>";
    expect_values(here, {{"CYCLONEDDS_URI", dead_end}}, {});
    expect_values(here, {{"CYCLONEDDS_URI", dead_end}, {"VIGIL_INTERFACE", "eth0"}}, {0});
    expect_values(here, {{"VIGIL_INTERFACE", "dead0,10.0.0.1"}}, {0});
}

TEST(Settings, CycloneDdsUriIsHonouredInLocalToo) {
    const Host host(1);
    const auto tagged = [](const char* uri) {
        return Settings{{"VIGIL_NETWORK", "local"}, {"CYCLONEDDS_URI", uri}};
    };
    const Peer red(offering(host, tagged("<Discovery><Tag>red"), 1));
    const Peer blue(offering(host, tagged("<Discovery><Tag>blue"), 2));
    red.hear();
    blue.hear();
    expect_values(host, tagged("<Discovery><Tag>blue"), {2});
}

TEST(Settings, AHundredLocalProcessesNeedNoTuning) {
    const Host host(1);
    std::deque<Peer> writers;
    for (int value = 0; value < 100; ++value)
        writers.emplace_back(offering(host, {{"VIGIL_NETWORK", "local"}}, value)).hear();
    expect_values(host, {{"VIGIL_NETWORK", "local"}}, range(0, 100));
}

} // namespace
