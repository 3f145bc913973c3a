// The ways to give a participant its identity, what is wrong with one, and `vigil keys`.
#include <sys/stat.h>

#include "secured.hpp"

namespace {

struct Identity : testing::Test {
    Authority authority;
    const fs::path own = authority.add("own");

    static void expect_sample(Node node) {
        auto reader = node.reader(Durability::TransientLocal());
        EXPECT_THAT(take(reader, 1), ElementsAre(1));
    }

    std::string joining(uint32_t domain = 0) const {
        take_identity(own);
        return refusal([&] { const dds::domain::DomainParticipant participant(domain); });
    }

    Outcome keys(const std::string& arguments) const {
        return shell("cd '" + authority.path.string() + "' && '" VIGIL "' keys " + arguments);
    }
};

TEST_F(Identity, ComesFromProperties) {
    const Publishing peer(authority.add("peer"));
    take_identity("/nowhere");
    expect_sample(node_with(properties_of(own)));
}

TEST_F(Identity, ComesFromAQosFile) {
    const Publishing peer(authority.add("peer"));
    std::ofstream file(authority.path / "qos.xml");
    file << "<dds><qos_library name='l'><qos_profile "
            "name='p'><domain_participant_qos><property><value>";
    for (const auto& [name, value] : properties_of(own).get_all())
        file << "<element><name>" << name << "</name><value>" << value << "</value></element>";
    file << "</value></property></domain_participant_qos></qos_profile></qos_library></dds>"
         << std::flush;
    dds::core::QosProvider provider((authority.path / "qos.xml").string(), "l::p");
    expect_sample({dds::domain::DomainParticipant(0, provider.participant_qos())});
}

TEST_F(Identity, ComesFromCyclonesConfiguration) {
    const Publishing peer(authority.add("peer"));
    setenv("CYCLONEDDS_URI", cyclone_configuration(own, "/usr/lib/").c_str(), 1);
    expect_sample({});
}

TEST_F(Identity, ComesFromARosEnclave) {
    certify(authority, "own", std::time(nullptr) + 3600, R"(\/robot\/arm)");
    edit(own / "permissions.xml", "CN=own", "CN=/robot/arm");
    edit(own / "permissions.xml", "<partitions><partition>*</partition></partitions>", "");
    sign(authority, "own", "permissions");
    setenv("VIGIL_SHM", "off", 1);
    const Publishing peer(authority.add("peer"));
    take_identity(own);
    expect_sample({});
}

TEST_F(Identity, AKeyMayBeRsaAndHaveAPassword) {
    authority.run("openssl genrsa -out own/key.pem 2048");
    certify(authority, "own", std::time(nullptr) + 3600);
    authority.run("openssl pkey -in own/key.pem -aes256 -passout pass:secret -out locked && mv "
                  "locked own/key.pem");
    const Publishing peer(authority.add("peer"));
    EXPECT_THAT(joining(), HasSubstr("key.pem is encrypted"));
    expect_sample(node_with(Property({{"dds.sec.auth.password", "secret"}})));
}

TEST_F(Identity, EachFaultyFileIsNamedWithItsCause) {
    const Authority other;
    const fs::path foreign = other.add("own"), saved = authority.path / "saved";
    for (const auto& [name, if_foreign] : std::map<std::string, std::string>{
             {"identity_ca.cert.pem", "from another authority"},
             {"cert.pem", "key.pem is not the key"},
             {"key.pem", "is not the key"},
             {"permissions_ca.cert.pem", "signed by another authority"},
             {"governance.p7s", "signed by another authority"},
             {"permissions.p7s", "signed by another authority"}}) {
        const fs::path file = own / name;
        fs::rename(file, saved);
        EXPECT_THAT(joining(), HasSubstr(file.string() + " cannot be read: No such file"));
        ASSERT_EQ(mkfifo(file.c_str(), 0600), 0);
        EXPECT_THAT(joining(),
                    HasSubstr(file.string() + " cannot be read: it is not a regular file"));
        fs::remove(file);
        std::ofstream(file) << "nonsense";
        EXPECT_THAT(joining(), HasSubstr(file.string() + " is not a"));
        fs::copy_file(foreign / name, file, fs::copy_options::overwrite_existing);
        EXPECT_THAT(joining(), HasSubstr(if_foreign));
        fs::rename(saved, file);
    }
    EXPECT_EQ(joining(), "allowed");
    edit(own / "permissions.p7s", "DENY", "ALLOW");
    EXPECT_THAT(joining(), HasSubstr("permissions.p7s was changed"));
}

TEST_F(Identity, AnExpiredOneIsRefusedEvenOffTheNetwork) {
    setenv("VIGIL_NETWORK", "off", 1);
    EXPECT_EQ(joining(), "allowed");
    end_grant(authority, "own", std::time(nullptr) - 1);
    EXPECT_THAT(joining(), HasSubstr("permissions.p7s has a grant that expired at"));
    certify(authority, "own", std::time(nullptr) - 1);
    EXPECT_THAT(joining(), HasSubstr("cert.pem expired at"));
}

TEST_F(Identity, ItJoinsOnlyTheDomainsOfItsGrant) {
    authority.add("own", "--replace --domain 3");
    EXPECT_EQ(joining(3), "allowed");
    EXPECT_THAT(joining(4), HasSubstr("permissions.p7s has no grant to join domain 4"));
}

TEST_F(Identity, HalfASettingNeverMeansClearText) {
    const auto joining_with = [](const char* name, const char* value) {
        return refusal([&] { node_with(Property({{name, value}})); });
    };
    EXPECT_THAT(joining_with("dds.sec.auth.plugin", "builtin.PKI-DH"),
                HasSubstr("gives no dds.sec.auth.identity_ca"));
    EXPECT_THAT(joining_with("com.rti.serv.load_plugin", "com.rti.serv.secure"),
                HasSubstr("gives no"));
    EXPECT_THAT(joining_with("dds.sec.crypto.library.init", "mine"),
                HasSubstr("only the standard's"));
    EXPECT_THAT(joining_with("dds.sec.auth.private_key", "-----BEGIN x\nsecret"),
                AllOf(HasSubstr("must be file:"), Not(HasSubstr("secret"))));
    EXPECT_EQ(joining_with("other", "value"), "allowed");
}

TEST_F(Identity, OffTheNetworkADomainHasOnlyOne) {
    setenv("VIGIL_NETWORK", "off", 1);
    const Node first = node_with(properties_of(own)), twin = node_with(properties_of(own));
    EXPECT_THROW(node_with(properties_of(authority.add("other"))),
                 dds::core::PreconditionNotMetError);
    EXPECT_THROW(Node(), dds::core::PreconditionNotMetError);
}

TEST_F(Identity, KeysArePrivateAndNeverOverwritten) {
    for (const fs::path& secret : {authority.path / "ca.key.pem", own / "key.pem", own})
        EXPECT_EQ(fs::status(secret).permissions() & (fs::perms::group_all | fs::perms::others_all),
                  fs::perms::none)
            << secret;
    const std::string key = read_file(own / "key.pem");
    for (const char* arguments :
         {"init .", "add . own", "add . ../out", "add . ca.key.pem --replace",
          "add . a --publish '['", "add nowhere a"})
        EXPECT_EQ(keys(arguments).status, 3) << arguments;
    edit(authority.path / "governance.xml", "SIGN", "SING");
    EXPECT_THAT(keys("add . own --replace").output, HasSubstr("governance.xml has \"SING\""));
    EXPECT_EQ(read_file(own / "key.pem"), key);
    EXPECT_EQ(std::distance(fs::directory_iterator(authority.path), {}), 4);
}

TEST_F(Identity, CheckTellsWhatIsWrong) {
    authority.add("markup", "--publish 'a</topic><topic>*' --days 3");
    Outcome outcome = keys("check .");
    EXPECT_EQ(outcome.status, 0) << outcome.output;
    EXPECT_THAT(outcome.output, AllOf(HasSubstr("may publish a</topic><topic>*\n"),
                                      HasSubstr("Warning: it expires")));
    fs::permissions(own / "key.pem", fs::perms::others_read, fs::perm_options::add);
    fs::remove(own / "governance.p7s");
    for (const char* folder : {".", "own"}) {
        outcome = keys(std::string("check ") + folder);
        EXPECT_EQ(outcome.status, 1);
        EXPECT_THAT(outcome.output, AllOf(HasSubstr("key.pem is open to other users"),
                                          HasSubstr("governance.p7s cannot be read")));
    }
}

} // namespace
