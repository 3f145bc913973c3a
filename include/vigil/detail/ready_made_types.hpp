#pragma once

#include <dds/core/types.hpp>
#include <vigil/cdr/cdr.hpp>
#include <vigil/detail/value.hpp>

namespace vigil::detail {

template <class Data>
class KeylessData : public ValueBase<KeylessData<Data>> {
public:
    KeylessData() = default;
    KeylessData(Data data) : data_(std::move(data)) {}

    operator const Data&() const { return data_; }
    operator Data&() { return data_; }
    const Data& data() const { return data_; }
    void data(const Data& data) { data_ = data; }

    friend bool operator==(const KeylessData& a, const KeylessData& b) {
        return a.data_ == b.data_;
    }

private:
    friend struct cdr::detail::Layout<KeylessData>;

    Data data_;
};

template <class Data>
class KeyedData : public ValueBase<KeyedData<Data>> {
public:
    KeyedData() = default;
    KeyedData(std::string key, Data value) : key_(std::move(key)), value_(std::move(value)) {}

    const std::string& key() const { return key_; }
    void key(const std::string& key) { key_ = key; }
    const Data& value() const { return value_; }
    void value(const Data& value) { value_ = value; }

    friend bool operator==(const KeyedData& a, const KeyedData& b) {
        return a.key_ == b.key_ && a.value_ == b.value_;
    }

private:
    friend struct cdr::detail::Layout<KeyedData>;

    std::string key_;
    Data value_;
};

} // namespace vigil::detail

// What follows is what `vigil idl` would generate for the four types. A test compares the two.

namespace vigil::cdr::detail {

template <class T, class Data>
struct ReadyMadeLayout {
    static constexpr bool is_text = std::is_same_v<Data, std::string>;
    using DataCodec = std::conditional_t<is_text, String<>, Sequence<Primitive<std::uint8_t>>>;
    static constexpr const char* data_type =
        is_text ? R"({"string":null})" : R"({"sequence":[{"primitive":"u8"},null]})";

    using Codec = Struct<T>;
    using Base = void;
    static constexpr Extensibility extensibility = Extensibility::Final;
    static constexpr bool xcdr2 = false;
};

template <class Data>
struct Layout<vigil::detail::KeylessData<Data>>
    : ReadyMadeLayout<vigil::detail::KeylessData<Data>, Data> {
    using Type = vigil::detail::KeylessData<Data>;

    static constexpr const char* name = Layout::is_text ? "DDS::String" : "DDS::Bytes";
    static constexpr const char* definition[] = {
        R"({"name":")", name, R"(","shape":{"struct":{"members":[{"name":"data","id":0,"type":)",
        Layout::data_type, R"(}]}},"exact":true})"};
    static constexpr bool keyed = false;
    static constexpr std::uint64_t weight = 40;
    static constexpr std::size_t member_count = 1;

    template <class Visit>
    static void members(const Visit& visit) {
        visit(field<typename Layout::DataCodec>(
            Layout::is_text ? "DDS::String.data" : "DDS::Bytes.data", 0, 0, false, &Type::data_));
    }
};

template <class Data>
struct Layout<vigil::detail::KeyedData<Data>>
    : ReadyMadeLayout<vigil::detail::KeyedData<Data>, Data> {
    using Type = vigil::detail::KeyedData<Data>;

    static constexpr const char* name = Layout::is_text ? "DDS::KeyedString" : "DDS::KeyedBytes";
    static constexpr const char* definition[] = {
        R"({"name":")",
        name,
        R"(","shape":{"struct":{"members":[{"name":"key","id":0,"type":{"string":null},)",
        R"("key":true,"must_understand":true},{"name":"value","id":1,"type":)",
        Layout::data_type,
        R"(}]}},"exact":true})"};
    static constexpr bool keyed = true;
    static constexpr std::uint64_t weight = 72;
    static constexpr std::size_t member_count = 2;

    template <class Visit>
    static void members(const Visit& visit) {
        visit(field<String<>>(Layout::is_text ? "DDS::KeyedString.key" : "DDS::KeyedBytes.key", 0,
                              0, true, &Type::key_));
        visit(field<typename Layout::DataCodec>(Layout::is_text ? "DDS::KeyedString.value"
                                                                : "DDS::KeyedBytes.value",
                                                1, 1, false, &Type::value_));
    }
};

} // namespace vigil::cdr::detail

namespace vigil::cdr {

template <class Data>
struct TypeSupport<vigil::detail::KeylessData<Data>>
    : detail::GeneratedSupport<vigil::detail::KeylessData<Data>> {};

template <class Data>
struct TypeSupport<vigil::detail::KeyedData<Data>>
    : detail::GeneratedSupport<vigil::detail::KeyedData<Data>> {};

} // namespace vigil::cdr
