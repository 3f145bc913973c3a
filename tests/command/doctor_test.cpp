// vigil doctor, on hosts that have each fault.
#include "hosts.hpp"
#include "node.hpp"

namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::Not;

struct Doctor : testing::Test {
    const Host here{1}, there{2};

    std::string examine(const std::string& settings = "", const std::string& options = "") const {
        return here.run("env " + settings + " " VIGIL " doctor " + options +
                        R"( || echo exit \$?)");
    }

    Script neighbour() const {
        return [this](const Line& test) {
            there.enter();
            setenv("CYCLONEDDS_URI", "<Discovery><SPDPInterval>100ms", 1);
            const Node node;
            test.meet();
            std::this_thread::sleep_for(5 * patience);
        };
    }
};

TEST_F(Doctor, AHealthyHostHasNoProblem) {
    const Peer peer(neighbour());
    peer.meet();
    here.run("ip link add name wlan0 type veth peer name other");
    const auto healthy =
        AllOf(HasSubstr("VIGIL_NETWORK=lan (default)"), HasSubstr("VIGIL_PEERS=10.0.0.2"),
              HasSubstr("eth0 (10.0.0.1) is used"), HasSubstr("it comes back on eth0"),
              ContainsRegex("wlan0 is not used, as it is down\n *fix: ip link set wlan0 up"),
              HasSubstr("10.0.0.2 answers"), HasSubstr("1 participant can be reached"),
              HasSubstr("0 problems"), Not(HasSubstr("exit")));
    EVENTUALLY(testing::Matches(healthy)(examine("VIGIL_PEERS=10.0.0.2")));
}

TEST_F(Doctor, BlockedMulticastAndASmallBufferComeWithTheirFixes) {
    here.drop("ip daddr 224.0.0.0/4");
    EXPECT_THAT(
        examine("'CYCLONEDDS_URI=<Internal><SocketReceiveBufferSize max=\\\"64KiB\\\"/></>'"),
        AllOf(ContainsRegex("problem +multicast +it does not come back on eth0\n.*VIGIL_PEERS"),
              ContainsRegex("has 65536 bytes.*\n.*net.core.rmem_max=4194304"),
              HasSubstr("exit 1")));
}

TEST_F(Doctor, APeerThatIsHeardButNotReachedIsNamed) {
    there.drop("ip saddr 10.0.0.1");
    const Peer peer(neighbour());
    peer.meet();
    const auto named =
        AllOf(ContainsRegex("pid " + std::to_string(peer.id()) +
                            ".* is announced, but cannot be reached at 10.0.0.2:7410\n.*firewall"),
              HasSubstr("exit 1"));
    EVENTUALLY(testing::Matches(named)(examine()));
}

TEST_F(Doctor, ABadSettingIsAFindingAlsoInJson) {
    EXPECT_THAT(examine("VIGIL_INTERFACE=eth9", "--json"),
                AllOf(HasSubstr(R"("severity":"problem")"), HasSubstr(R"("version":1)"),
                      ContainsRegex(R"("fix":"use one of [^"]*eth0)"), HasSubstr("exit 1")));
}

TEST_F(Doctor, ItSendsNothingWhereAParticipantWouldNot) {
    EXPECT_THAT(examine("VIGIL_NETWORK=local VIGIL_PEERS=10.0.0.2"),
                HasSubstr("only loopback is used"));
    EXPECT_EQ(here.sent(), 0);
}

} // namespace
