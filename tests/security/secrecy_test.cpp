// What can be seen from outside.
#include <arpa/inet.h>
#include <atomic>
#include <linux/if_ether.h>
#include <sys/socket.h>

#include "secured.hpp"

namespace {

/// All packets of the test's own network namespace.
class Capture {
public:
    Capture() : socket_(socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, htons(ETH_P_ALL))) {
        if (socket_ < 0)
            throw std::runtime_error("cannot capture");
        thread_ = std::thread([this] { run(); });
    }
    Capture(const Capture&) = delete;
    Capture& operator=(const Capture&) = delete;
    ~Capture() {
        finish();
        close(socket_);
    }

    const std::string& finish() {
        is_over_ = true;
        if (thread_.joinable())
            thread_.join();
        return bytes_;
    }

private:
    void run() {
        std::vector<char> packet(70'000);
        for (bool is_last = false; !is_last; std::this_thread::sleep_for(1ms)) {
            is_last = is_over_;
            for (ssize_t size = 0;
                 (size = recv(socket_, packet.data(), packet.size(), MSG_DONTWAIT)) > 0;)
                bytes_.append(packet.data(), static_cast<size_t>(size));
        }
    }

    int socket_;
    std::string bytes_;
    std::atomic<bool> is_over_ = false;
    std::thread thread_;
};

/// The packets of a live sample, one from a keeper, and their discovery.
std::string capture_exchange(const fs::path& theirs, const std::function<Node()>& join) {
    setenv("VIGIL_SHM", "off", 1);
    Peer peer([&](const Line& test) {
        test.meet();
        take_identity(theirs);
        Node node;
        node.writer(Durability::Transient()).write(Reading(1, 1, "a kept secret"));
        auto writer = node.writer(Durability::Transient());
        await_readers(writer);
        writer.write(Reading(0x7965'6b21, 2, "a live secret"));
        test.meet();
    });
    Capture capture;
    peer.meet();
    Node node = join();
    auto reader = node.reader(Durability::Transient());
    EXPECT_THAT(sorted(take(reader, 2)), ElementsAre(1, 2));
    peer.meet();
    peer.finish();
    return capture.finish();
}

const std::array secrets{"a kept secret", "a live secret", "yek!", "readings", "probe::Reading"};

TEST(Secrecy, WithoutSecurityACaptureShowsAll) {
    const std::string packets = capture_exchange("", [] { return Node(); });
    for (const char* secret : secrets)
        EXPECT_TRUE(has(packets, secret)) << secret;
}

/// A line from the middle of an identity's private key.
std::string part_of_key(const fs::path& folder) {
    return read_file(folder / "key.pem").substr(80, 10);
}

TEST(Secrecy, ACaptureShowsNoPayloadTopicOrKey) {
    const Authority authority;
    const fs::path own = authority.add("own"), theirs = authority.add("peer");
    const std::string packets =
        capture_exchange(theirs, [&] { return node_with(properties_of(own)); });
    EXPECT_TRUE(has(packets, "BEGIN CERTIFICATE"));
    for (const char* secret : secrets)
        EXPECT_FALSE(has(packets, secret)) << secret;
    EXPECT_FALSE(has(packets, "PRIVATE KEY") || has(packets, part_of_key(own)) ||
                 has(packets, part_of_key(theirs)));
}

TEST(Secrecy, AnEncryptedPayloadsKeyIsNotInItsHash) {
    const Authority authority;
    edit(authority.path / "governance.xml",
         "<metadata_protection_kind>ENCRYPT_WITH_ORIGIN_AUTHENTICATION",
         "<metadata_protection_kind>NONE");
    edit(authority.path / "governance.xml", "<data_protection_kind>NONE",
         "<data_protection_kind>ENCRYPT");
    const std::string packets = capture_exchange(
        authority.add("peer"), [&] { return node_with(properties_of(authority.add("own"))); });
    EXPECT_FALSE(has(packets, "secret") || has(packets, "yek!"));
}

TEST(Secrecy, NoKeyIsInALogATraceOrDiscovery) {
    const Authority authority;
    const fs::path own = authority.add("own"), trace = authority.path / "trace";
    const Log log;
    setenv("VIGIL_LOG", "debug", 1);
    setenv("CYCLONEDDS_URI",
           ("<Tracing><Verbosity>finest</Verbosity><OutputFile>" + trace.string() +
            "</OutputFile></Tracing>")
               .c_str(),
           1);
    std::string seen;
    {
        Node node = node_with(properties_of(own));
        unsetenv("CYCLONEDDS_URI");
        take_identity(authority.add("tool"));
        seen = shell("'" VIGIL "' ls --json").output;
        EXPECT_THAT(seen, HasSubstr("readings"));
    }
    seen += read_file(trace);
    EXPECT_TRUE(has(seen, "ddsi_new_participant"));
    EXPECT_FALSE(has(seen, part_of_key(own)) || has(seen, "PRIVATE KEY"));
    EXPECT_THAT(log.lines_with(part_of_key(own)), IsEmpty());
}

} // namespace
