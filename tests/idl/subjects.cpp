#include "subjects.hpp"

#include <gtest/gtest.h>

#include "Beyond.hpp"
#include "Combinations.hpp"
#include "Keylists.hpp"
#include "Keys.hpp"
#include "leaves.inc"

#define COMBINATIONS_OF(Name, Leaf)                                                                \
    SHARED(combined, Final##Name)                                                                  \
    SHARED(combined, Appendable##Name) SHARED(combined, Mutable##Name) SHARED(combined, Union##Name)

#define EACH_SHARED_TYPE                                                                           \
    EACH_LEAF(COMBINATIONS_OF)                                                                     \
    SHARED(combined, Numbers)                                                                      \
    SHARED(combined, Flagged)                                                                      \
    SHARED(combined, FinalDerived)                                                                 \
    SHARED(combined, MutableDerived)                                                               \
    SHARED(combined, Tree)                                                                         \
    SHARED(combined, Narrow)                                                                       \
    SHARED(keys, Integer)                                                                          \
    SHARED(keys, Padded)                                                                           \
    SHARED(keys, Wide)                                                                             \
    SHARED(keys, Text)                                                                             \
    SHARED(keys, ShortText)                                                                        \
    SHARED(keys, LongText)                                                                         \
    SHARED(keys, Mixed)                                                                            \
    SHARED(keys, Nested)                                                                           \
    SHARED(keys, Reordered)                                                                        \
    SHARED(keys, Growing) SHARED(keys, Changing) SHARED(keys, Listed) SHARED(keys, Dotted)

#define SHARED(module, Type) extern "C" const dds_topic_descriptor module##_##Type##_desc;
EACH_SHARED_TYPE
#undef SHARED

namespace {

template <class T>
Bytes random_sample(unsigned seed) {
    RandomValues random(seed);
    const T sample = random.make<T>();
    Bytes payload = serialized(sample);
    EXPECT_TRUE(deserialized<T>(payload) == sample) << "seed " << seed;
    const T other = random.make<T>();
    EXPECT_TRUE(deserialized(payload, other) == sample) << "seed " << seed;
    EXPECT_EQ(other != sample, serialized(other) != payload) << "seed " << seed;
    return payload;
}

template <class T>
std::optional<Bytes> rewrite(const Bytes& payload) {
    try {
        return serialized(deserialized<T>(payload));
    } catch (const dds::core::InvalidDataError&) {
        return std::nullopt;
    }
}

template <class T>
Subject subject(const dds_topic_descriptor* cyclone = nullptr) {
    using Support = vigil::cdr::TypeSupport<T>;
    return {Support::name,    Support::descriptor(),
            cyclone,          [] { return serialized(T()); },
            random_sample<T>, rewrite<T>};
}

} // namespace

const std::vector<Subject>& subjects() {
#define SHARED(module, Type) subject<module::Type>(&module##_##Type##_desc),
    static const std::vector<Subject> all{subject<beyond::Wide>(),
                                          subject<beyond::Changing>(),
                                          subject<beyond::Maps>(),
                                          subject<beyond::Everything>(),
                                          subject<beyond::Expression>(),
                                          subject<beyond::List>(),
                                          subject<beyond::Empties>(),
                                          subject<beyond::Oddity>(),
                                          subject<beyond::Odder>(),
                                          subject<beyond::Edges>(),
                                          EACH_SHARED_TYPE};
    return all;
}
