// What a program sees of generated code, and what it is told about bad values and payloads.

#include <sstream>

#include <gmock/gmock.h>

#include "Beyond.hpp"
#include "Mapping.hpp"
#include "Shared Types.hpp"
#include "values.hpp"

namespace {

using dds::core::InvalidArgumentError;
using dds::core::InvalidDataError;
using testing::HasSubstr;

/// The message of the `Error` that `action` throws.
template <class Error, class Action>
std::string refusal(Action action) {
    try {
        action();
    } catch (const Error& error) {
        return error.what();
    }
    return "nothing was thrown";
}

template <class T>
std::string refusal_of(const T& sample) {
    return refusal<InvalidArgumentError>([&] { serialized(sample); });
}

/// A little-endian payload of four-byte words.
Bytes payload_of(std::uint8_t encapsulation, const std::vector<std::uint32_t>& words) {
    Bytes payload{0, encapsulation, 0, 0};
    for (const std::uint32_t word : words) {
        for (const int shift : {0, 8, 16, 24}) {
            payload.push_back(static_cast<std::uint8_t>(word >> shift));
        }
    }
    return payload;
}

TEST(IdlMapping, ConstantsKeepTheirValues) {
    static_assert(mapping::SIZE == 4 && mapping::HALF == 0.5 && mapping::QUOTE == '\'');
    static_assert(mapping::LEAST == INT64_MIN && mapping::MOST == UINT64_MAX);
    static_assert(mapping::USUAL == shared::Unit::METRE);
    EXPECT_EQ(GREETING, "say \"hi\"?\?/ */\nA");
    EXPECT_EQ(mapping::SMILE, L"\u00e9\U0001f600");
}

TEST(IdlMapping, AStructIsAValue) {
    mapping::Reading one(1, "abc", {"x"}, shared::Unit::METRE, mapping::READ | mapping::WRITE);
    mapping::Reading other;
    EXPECT_EQ(other, mapping::Reading(0, "", {}, shared::Unit::SECOND, 0));
    swap(one, other);
    other.names().emplace_back("y");
    other.id() += 1;
    other.label("a\n");
    EXPECT_NE(one, other);

    std::ostringstream printed;
    printed << mapping::Timed(other, shared::Stamp(9), {});
    EXPECT_EQ(printed.str(), R"({id: 2, label: "a\x0a", names: ["x", "y"], unit: METRE, )"
                             R"(rights: 3, stamp: {seconds: 9}, error: null})");
    static_assert(std::is_nothrow_move_constructible_v<mapping::Timed>);
    static_assert(vigil::cdr::TypeSupport<mapping::Timed>::keyed);
    static_assert(!vigil::cdr::TypeSupport<mapping::Value>::keyed);
}

TEST(IdlMapping, EveryKindOfValuePrints) {
    beyond::Expression record;
    beyond::Expression sum;
    sum.operation({'+', record, {}});
    record.record({{"sum", sum}});
    beyond::Everything everything;
    everything.names({L"\u00e9"});
    everything.flags().emplace();
    std::ostringstream printed;
    printed << record << everything;
    EXPECT_THAT(printed.str(),
                HasSubstr(R"(["sum": {_d: 2, operation: {sign: '+', left: {_d: 0}, right: {}}}])"));
    EXPECT_THAT(printed.str(), HasSubstr(R"(names: ["\u00e9"], answer: 42)"));
    EXPECT_THAT(printed.str(), HasSubstr("flags: [false, false, false]"));
}

TEST(IdlMapping, MembersStartWithTheirDefaults) {
    const beyond::Everything sample;
    EXPECT_EQ(sample.answer(), 42);
    EXPECT_EQ(sample.text(), "none");
    EXPECT_EQ(sample.ratio(), 0.1F);
    EXPECT_EQ(sample.levels()[1][1], beyond::Level::HIGH);
    EXPECT_EQ((*sample.outside())[1], beyond::Level::HIGH);
    EXPECT_FALSE(sample.maps().has_value());
}

TEST(IdlMapping, AUnionHoldsOneMember) {
    mapping::Value value;
    EXPECT_EQ(value._d(), 0);
    value.text("a", 2);
    value._d(1);
    EXPECT_THROW(value._d(3), InvalidArgumentError);
    EXPECT_THROW(value.text("b", 3), InvalidArgumentError);
    EXPECT_THAT(refusal<dds::core::PreconditionNotMetError>([&] { value.list(); }),
                HasSubstr("mapping::Value.list"));
    EXPECT_EQ(value.text(), "a");

    value.list({value, value});
    EXPECT_EQ(value._d(), 3);
    value = value.list()[1];
    EXPECT_EQ(value._d(), 1);
    EXPECT_EQ(value.text(), "a");
    value._default();
    EXPECT_EQ(value, mapping::Value());
}

TEST(IdlMapping, ABitsetPacksItsFields) {
    beyond::Longer bits;
    bits.on(true);
    bits.offset(-2);
    bits.count(0x12345);
    EXPECT_EQ(bits.offset(), -2);
    EXPECT_EQ(bits.*vigil::cdr::detail::Layout<beyond::Longer>::bits, 0x012345f1U);
}

TEST(IdlMapping, ReservedNamesGetAPrefix) {
    _cxx_std::time awkward;
    awkward._cxx_class(1);
    awkward._cxx_time(2);
    awkward._cxx_struct(3);
    const _cxx_index index(4, {awkward});
    EXPECT_EQ(deserialized<_cxx_index>(serialized(index)), index);
    EXPECT_STREQ(vigil::cdr::TypeSupport<_cxx_std::time>::name, "std::time");
    EXPECT_EQ(_cxx_swap()._d(), Errors::_cxx_EOF);
    EXPECT_EQ(mapping::Outer().inner().mode(), mapping::Outer::Inner::Mode::ON);
}

TEST(IdlWriting, ABadValueIsRefusedByName) {
    const auto reading = [](const char* label, mapping::Names names, int unit, unsigned rights) {
        return refusal_of(
            mapping::Reading(0, label, std::move(names), static_cast<shared::Unit>(unit), rights));
    };
    EXPECT_EQ(reading("12345", {}, 0, 0),
              "mapping::Reading.label has a length of 5, which is over its bound of 4");
    EXPECT_THAT(reading("", {"", "", ""}, 0, 0), HasSubstr("names has a length of 3"));
    EXPECT_THAT(reading("", {"12345"}, 0, 0), HasSubstr("names has a length of 5"));
    EXPECT_THAT(reading("", {}, 2, 0), HasSubstr("unit has a value that is not an enumerator"));
    EXPECT_THAT(reading("", {}, 0, 4), HasSubstr("rights has a bit that is not a flag"));

    beyond::Wide wide;
    wide.brief(L"abc\U0001f600");
    EXPECT_THAT(refusal_of(wide), HasSubstr("brief has a length of 5"));
    wide.letter(0x1f600);
    EXPECT_THAT(refusal_of(wide), HasSubstr("letter is a character that does not fit"));
}

TEST(IdlWriting, ABufferGrowsAndIsUsedAgain) {
    vigil::cdr::Buffer buffer;
    for (const std::size_t length : {490, 495, 496, 497, 100'000, 3}) {
        mapping::Value value;
        value.text(std::string(length, 'x'));
        vigil::cdr::serialize(value, buffer);
        EXPECT_EQ(deserialized<mapping::Value>({buffer.data(), buffer.data() + buffer.size()}),
                  value);
    }
}

TEST(IdlWriting, WideTextIsUtf16WithItsLengthInBytes) {
    beyond::Changing choice;
    choice.text(L"a\U0001f600");
    Bytes expected = payload_of(0x0b, {22, 0xa0000000, 5, 0x50000001, 6, 0xd83d0061, 0xde00});
    expected[3] = 2;
    EXPECT_EQ(serialized(choice), expected);
}

TEST(IdlReading, AnotherVersionOfATypeIsRead) {
    const mapping::New used(5, 5, std::string("five"));
    EXPECT_EQ(deserialized(serialized(mapping::Old(1)), used), mapping::New(1, 7, {}));
    EXPECT_EQ(deserialized<mapping::Old>(serialized(used)), mapping::Old(5));
    EXPECT_EQ(deserialized(serialized(mapping::Before(1, "x")), mapping::After("y", 2)),
              mapping::After("new", 1));
}

TEST(IdlReading, Xcdr1HasOptionalAndMutableMembersToo) {
    EXPECT_EQ(deserialized<mapping::New>(payload_of(0x01, {1, 2, 0x00080002, 2, 'c'})),
              mapping::New(1, 2, std::string("c")));
    EXPECT_EQ(deserialized<mapping::New>(payload_of(0x01, {1, 2, 0x00000002})),
              mapping::New(1, 2, {}));
    // A vendor's parameter, a long header, a short one, and the end of the list.
    const Bytes list =
        payload_of(0x03, {0x00048001, 9, 0x00087f01, 1, 4, 6, 0x00080002, 2, 'd', 0x3f02});
    EXPECT_EQ(deserialized<mapping::Before>(list), mapping::Before(6, "d"));
}

TEST(IdlLimits, ALengthAloneAllocatesNothing) {
    for (const std::uint32_t count : {0xffffffffU, 1'000'000U}) {
        mapping::Value value;
        const Bytes payload = payload_of(0x01, {3, count});
        EXPECT_THROW(vigil::cdr::deserialize(payload.data(), payload.size(), value),
                     InvalidDataError);
        EXPECT_LE(value.list().capacity(), 1U);
    }
}

TEST(IdlLimits, SmallElementsCannotStandForGigabytes) {
    std::vector<std::uint32_t> words(2 + 5000);
    words[0] = 4 + 4 * 5000;
    words[1] = 5000;
    EXPECT_THAT(
        refusal<InvalidDataError>([&] { deserialized<mapping::Sparses>(payload_of(7, words)); }),
        HasSubstr("too much memory"));
}

TEST(IdlLimits, RecursionIsBoundedBothWays) {
    const auto chain = [](int links) {
        std::vector<std::uint32_t> words;
        for (; links != 0; --links) {
            words.insert(words.end(), {3, 1});
        }
        words.push_back(0);
        return payload_of(0x01, words);
    };
    auto deepest = deserialized<mapping::Value>(chain(127));
    EXPECT_EQ(serialized(deepest), chain(127));
    EXPECT_THAT(refusal<InvalidDataError>([&] { deserialized<mapping::Value>(chain(100'000)); }),
                HasSubstr("nests more than 256"));
    deepest.list({deepest});
    EXPECT_THAT(refusal_of(deepest), HasSubstr("nests more than 256"));
}

} // namespace
