// What the tests of security share.
#pragma once

#include <ctime>

#include <vigil/explain.hpp>

#include "authority.hpp"
#include "support.hpp"

namespace fs = std::filesystem;
using dds::core::NotAllowedBySecurityError;
using testing::AllOf;
using testing::Not;
using testing::SizeIs;

/// Each case of a suite that derives from this runs with shared memory and without.
struct OverBoth : testing::TestWithParam<bool> {
    OverBoth() { setenv("VIGIL_SHM", GetParam() ? "on" : "off", 1); }
    Authority authority;
};

#define SECURED_SUITE(Suite)                                                                       \
    struct Suite : OverBoth {};                                                                    \
    INSTANTIATE_TEST_SUITE_P(, Suite, testing::Bool(),                                             \
                             [](const auto& it) { return it.param ? "SharedMemory" : "Udp"; })

/// What `action` is refused with, or "allowed".
template <class Action>
std::string refusal(const Action& action) {
    try {
        action();
    } catch (const NotAllowedBySecurityError& error) {
        return error.what();
    }
    return "allowed";
}

inline std::string in_utc(std::time_t time, const char* format) {
    std::array<char, 32> text{};
    std::tm parts{};
    return {text.data(), std::strftime(text.data(), text.size(), format, gmtime_r(&time, &parts))};
}

/// Signs NAME/DOCUMENT.xml as the standard's tools do.
inline void sign(const Authority& authority, const std::string& name, const std::string& document) {
    const std::string file = name + '/' + document;
    authority.run("openssl smime -sign -text -signer ca.cert.pem -inkey ca.key.pem -in " + file +
                  ".xml -out " + file + ".p7s");
}

/// Gives an identity a certificate that ends at another time, or has another subject.
inline void certify(const Authority& authority, const std::string& name, std::time_t end,
                    const std::string& subject = "") {
    std::ofstream(authority.path / "ca.conf")
        << "[ca]\ndefault_ca=it\n[it]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\n"
           "default_md=sha256\ndefault_crl_days=1\nunique_subject=no\npolicy=any\n"
           "certificate=ca.cert.pem\nprivate_key=ca.key.pem\n[any]\ncommonName=supplied\n";
    authority.run("touch index && openssl req -new -key " + name +
                  "/key.pem -out request -subj '/CN=" + (subject.empty() ? name : subject) +
                  "' && openssl ca -batch -notext -config ca.conf -in request -out " + name +
                  "/cert.pem -startdate 200101000000Z -enddate " + in_utc(end, "%y%m%d%H%M%SZ"));
}

inline void end_grant(const Authority& authority, const std::string& name, std::time_t end) {
    authority.run("sed -i 's/<not_after>[^<]*/<not_after>" + in_utc(end, "%FT%T") + "/' " + name +
                  "/permissions.xml");
    sign(authority, name, "permissions");
}

/// Gives one identity a governance of its own, in which each `old` is replaced.
inline void govern(const Authority& authority, const std::string& name,
                   const std::vector<std::pair<std::string, std::string>>& changes) {
    const fs::path own = authority.path / name / "governance.xml";
    fs::copy_file(authority.path / "governance.xml", own);
    for (const auto& [old, with] : changes)
        edit(own, old, with);
    sign(authority, name, "governance");
}

inline std::string cyclone_configuration(const fs::path& folder, const std::string& plugins = "") {
    const auto file = [&](const std::string& element, const char* name) {
        return '<' + element + ">file:" + (folder / name).string() + "</" + element + '>';
    };
    const auto library = [&](const std::string& name, const std::string& function) {
        return "<Library path='" + plugins + "libdds_security_" + name +
               ".so' initFunction='init_" + function + "' finalizeFunction='finalize_" + function +
               "'/>";
    };
    return "<CycloneDDS><Domain><Security><Authentication>" + library("auth", "authentication") +
           file("IdentityCA", "identity_ca.cert.pem") + file("IdentityCertificate", "cert.pem") +
           file("PrivateKey", "key.pem") +
           "<IncludeOptionalFields>true</IncludeOptionalFields></Authentication><AccessControl>" +
           library("ac", "access_control") + file("PermissionsCA", "permissions_ca.cert.pem") +
           file("Governance", "governance.p7s") + file("Permissions", "permissions.p7s") +
           "</AccessControl><Cryptographic>" + library("crypto", "crypto") +
           "</Cryptographic></Security></Domain></CycloneDDS>";
}

/// The standard's properties for a folder, which ask to be propagated.
inline Property properties_of(const fs::path& folder) {
    const auto file = [&](const char* name) { return "file:" + (folder / name).string(); };
    return Property({{"dds.sec.auth.identity_ca", file("identity_ca.cert.pem")},
                     {"dds.sec.auth.identity_certificate", file("cert.pem")},
                     {"dds.sec.auth.private_key", "data:," + read_file(folder / "key.pem")},
                     {"dds.sec.access.permissions_ca", file("permissions_ca.cert.pem")},
                     {"dds.sec.access.governance", file("governance.p7s")},
                     {"dds.sec.access.permissions", file("permissions.p7s")}},
                    true);
}

inline Node node_with(const Property& properties) {
    return {
        dds::domain::DomainParticipant(0, dds::domain::qos::DomainParticipantQos() << properties)};
}

/// A process that offers one value to late readers, until the test meets it again. Without a folder
/// it has no security.
struct Publishing : Peer {
    explicit Publishing(const fs::path& folder, int value = 1, const std::string& label = "")
        : Peer([&](const Line& test) {
              take_identity(folder);
              Node node;
              auto writer = node.writer(Durability::TransientLocal());
              writer.write(Reading(value, value, label));
              test.meet();
              test.meet();
          }) {
        meet();
    }
};

template <class Endpoint>
std::string explanation(const Endpoint& endpoint) {
    std::string all;
    for (const auto& mismatch : vigil::explain(endpoint))
        all += mismatch.text() + '\n';
    return all;
}

inline bool has(const std::string& text, const std::string& part) {
    return text.find(part) != std::string::npos;
}
