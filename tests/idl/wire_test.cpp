// The bytes of every subject: round trips, Cyclone's serializer, and a corpus for the engine.

#include <algorithm>
#include <fstream>

#include <gtest/gtest.h>

#include "cyclone.hpp"

namespace {

constexpr unsigned samples_per_type = 40;

/// Our payload, and Cyclone's in each encoding that it has for the type.
std::vector<Bytes> encodings(const Subject& subject, const Bytes& ours) {
    std::vector<Bytes> all{ours};
    if (subject.cyclone != nullptr) {
        const CycloneSample sample(*subject.cyclone, ours);
        for (const bool big_endian : {false, true}) {
            all.push_back(sample.payload(true, big_endian));
            if (!sample.needs_xcdr2()) {
                all.push_back(sample.payload(false, big_endian));
            }
        }
    }
    return all;
}

Bytes damaged(Bytes payload, RandomValues& random) {
    const std::uint8_t likely[]{0, 1, 2, 3, 4, 8, 0x3f, 0x40, 0x7f, 0x80, 0xd8, 0xff};
    if (random.below(8) == 0) {
        payload.resize(random.below(payload.size()));
        return payload;
    }
    for (std::size_t left = 1 + random.below(2); left != 0; --left) {
        std::uint8_t& byte = payload[random.below(payload.size())];
        byte = random.below(2) == 0 ? likely[random.below(std::size(likely))]
                                    : static_cast<std::uint8_t>(byte + random.below(9) - 4);
    }
    return payload;
}

std::string hex(const Bytes& bytes) {
    std::string text = " x";
    for (const std::uint8_t byte : bytes) {
        text += {"0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
    }
    return text;
}

class EveryType : public testing::TestWithParam<Subject> {};

TEST_P(EveryType, IsReadAsItWasWrittenByUsOrCyclone) {
    const Subject& subject = GetParam();
    for (unsigned seed = 0; seed <= samples_per_type; ++seed) {
        const Bytes ours = seed == 0 ? subject.default_sample() : subject.random_sample(seed);
        if (subject.cyclone != nullptr) {
            const CycloneSample theirs(*subject.cyclone, ours);
            const bool big_endian = vigil::cdr::detail::is_big_endian;
            ASSERT_EQ(hex(theirs.payload(theirs.needs_xcdr2(), big_endian)), hex(ours));
        }
        for (const Bytes& payload : encodings(subject, ours)) {
            ASSERT_EQ(subject.rewrite(payload), ours) << hex(payload);
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Idl, EveryType, testing::ValuesIn(subjects()), [](const auto& info) {
    std::string name = info.param.name;
    std::replace(name.begin(), name.end(), ':', '_');
    return name;
});

// `src/types/agreement.rs` reads this file and describes its lines.
TEST(IdlCorpus, IsWrittenForTheEngine) {
    std::ofstream corpus(VIGIL_IDL_CORPUS);
    RandomValues random(1);
    for (const Subject& subject : subjects()) {
        std::string descriptor = subject.descriptor;
        std::replace(descriptor.begin(), descriptor.end(), '\n', '\t');
        corpus << "type " << descriptor << "\ndefault" << hex(subject.default_sample()) << '\n';
        for (unsigned seed = 1; seed <= (subject.cyclone != nullptr ? 4 : 20); ++seed) {
            const Bytes ours = subject.random_sample(seed);
            if (subject.cyclone != nullptr && std::string(subject.name).rfind("keys", 0) == 0) {
                const CycloneSample theirs(*subject.cyclone, ours);
                corpus << "key" << hex(ours) << hex(theirs.key_hash())
                       << hex(theirs.key_only_payload()) << '\n';
            }
            for (const Bytes& payload : encodings(subject, ours)) {
                corpus << "valid" << hex(payload) << hex(ours) << '\n';
                for (int round = 0; round < 20; ++round) {
                    const Bytes bad = damaged(payload, random);
                    const auto rewritten = subject.rewrite(bad);
                    corpus << (rewritten ? "valid" + hex(bad) + hex(*rewritten)
                                         : "invalid" + hex(bad))
                           << '\n';
                }
            }
        }
    }
    EXPECT_TRUE(corpus.flush());
}

} // namespace
