#pragma once

#include <cstring>
#include <iosfwd>

#include <dds/core/InstanceHandle.hpp>
#include <dds/core/Time.hpp>
#include <dds/core/xtypes/MemberType.hpp>
#include <dds/core/xtypes/PrimitiveTypes.hpp>
#include <dds/topic/TopicTraits.hpp>

namespace vigil::detail {

class DataState;

template <class T>
inline constexpr bool is_vector = false;
template <class T>
inline constexpr bool is_vector<std::vector<T>> = true;

/// Whether a vector of `T` has the bytes that the engine keeps.
template <class T>
inline constexpr bool is_packed =
    std::is_arithmetic_v<T> && !std::is_same_v<T, bool> && !std::is_same_v<T, wchar_t>;

} // namespace vigil::detail

namespace dds::core::xtypes {

/// A value of a DynamicType. A copy is independent of its original.
///
/// A *path* leads to a part: `pose.x`, `points[2].y`, `counts[key]`, or `choice._d` for a union's
/// discriminator. `T` is a number, a character, an enum, `std::string`, DynamicData, or a
/// `std::vector` of those. A wrong path, and a value that the part or `T` cannot hold, throw
/// InvalidArgumentError and change nothing.
class DynamicData {
public:
    /// It has no type, and is only there to be assigned to.
    DynamicData() = default;
    /// With default values.
    explicit DynamicData(const DynamicType& type);
    explicit DynamicData(std::shared_ptr<vigil::detail::DataState> state)
        : state_(std::move(state)) {}

    DynamicType type() const;
    /// Of a struct or a union.
    MemberType member_type(uint32_t id) const;
    MemberType member_type(const std::string& name) const;
    uint32_t member_id(const std::string& name) const { return member_type(name).get_id(); }

    /// Throws PreconditionNotMetError for a part that has no value at present.
    template <class T>
    T value(const std::string& path) const;
    /// A member by its id, or an element by its index.
    template <class T>
    T value(uint32_t id) const {
        return value<T>(path_of(id));
    }

    /// It also makes an optional member present, selects a union's member, adds a map's entry, or
    /// appends at the index that equals a sequence's length.
    template <class T>
    DynamicData& value(const std::string& path, const T& value);
    template <class T>
    DynamicData& value(uint32_t id, const T& value) {
        return this->value(path_of(id), value);
    }

    /// False for an absent optional, a union's other members, and elements that are not there.
    bool member_exists(const std::string& path) const;
    /// Of a sequence, an array or a map.
    uint32_t length(const std::string& path = "") const;
    DynamicData& resize(const std::string& path, uint32_t length);
    /// Of a map, as a path has them.
    std::vector<std::string> keys(const std::string& path = "") const;
    /// An optional member becomes absent, a map loses the entry, and all else gets its default.
    DynamicData& clear_member(const std::string& path);

    bool operator==(const DynamicData& other) const;
    bool operator!=(const DynamicData& other) const { return !(*this == other); }

    /// Throws PreconditionNotMetError if it has no type.
    const vigil::detail::DataState& delegate() const;

private:
    vigil::detail::DataState& unshared();
    std::string path_of(uint32_t id) const;

    uint64_t integer(const std::string& path, TypeKind within) const;
    double number(const std::string& path, bool is_single) const;
    std::string text(const std::string& path) const;
    DynamicData part(const std::string& path) const;
    /// Empty unless the elements are such numbers.
    vigil::detail::Payload numbers(const std::string& path, TypeKind kind) const;

    void set_integer(const std::string& path, uint64_t bits, bool is_signed);
    void set_number(const std::string& path, double number);
    void set_text(const std::string& path, const std::string& text);
    void set_part(const std::string& path, const DynamicData& part);
    bool set_numbers(const std::string& path, TypeKind kind, vigil::detail::Payload bytes);
    DynamicData blank(const std::string& path) const;

    template <class Element>
    std::vector<Element> elements(const std::string& path) const;
    template <class Element>
    void set_elements(const std::string& path, const std::vector<Element>& all);

    std::shared_ptr<vigil::detail::DataState> state_;
};

/// As JSON.
std::ostream& operator<<(std::ostream& out, const DynamicData& data);

template <class T>
T DynamicData::value(const std::string& path) const {
    if constexpr (std::is_same_v<T, DynamicData>) {
        return part(path);
    } else if constexpr (std::is_same_v<T, std::string>) {
        return text(path);
    } else if constexpr (vigil::detail::is_vector<T>) {
        return elements<typename T::value_type>(path);
    } else if constexpr (std::is_enum_v<T>) {
        return static_cast<T>(value<std::underlying_type_t<T>>(path));
    } else if constexpr (std::is_floating_point_v<T>) {
        return static_cast<T>(number(path, std::is_same_v<T, float>));
    } else {
        return static_cast<T>(integer(path, vigil::detail::primitive_kind<T>()));
    }
}

template <class T>
DynamicData& DynamicData::value(const std::string& path, const T& value) {
    if constexpr (std::is_same_v<T, DynamicData>) {
        set_part(path, value);
    } else if constexpr (std::is_constructible_v<std::string, const T&>) {
        set_text(path, std::string(value));
    } else if constexpr (vigil::detail::is_vector<T>) {
        set_elements(path, value);
    } else if constexpr (std::is_enum_v<T>) {
        this->value(path, static_cast<std::underlying_type_t<T>>(value));
    } else if constexpr (std::is_floating_point_v<T>) {
        set_number(path, static_cast<double>(value));
    } else if constexpr (std::is_same_v<T, char>) {
        set_integer(path, static_cast<unsigned char>(value), false);
    } else {
        static_assert(std::is_integral_v<T>, "DynamicData cannot take a value of this type");
        set_integer(path, static_cast<uint64_t>(value), std::is_signed_v<T>);
    }
    return *this;
}

template <class Element>
std::vector<Element> DynamicData::elements(const std::string& path) const {
    std::vector<Element> all;
    const uint32_t count = length(path);
    if constexpr (vigil::detail::is_packed<Element>) {
        if (const auto bytes = numbers(path, vigil::detail::primitive_kind<Element>());
            bytes.size > 0) {
            all.resize(count);
            std::memcpy(all.data(), bytes.data, bytes.size);
            return all;
        }
    }
    all.reserve(count);
    for (uint32_t index = 0; index < count; ++index) {
        all.push_back(value<Element>(path + '[' + std::to_string(index) + ']'));
    }
    return all;
}

template <class Element>
void DynamicData::set_elements(const std::string& path, const std::vector<Element>& all) {
    if constexpr (vigil::detail::is_packed<Element>) {
        const auto* bytes = reinterpret_cast<const uint8_t*>(all.data());
        if (set_numbers(path, vigil::detail::primitive_kind<Element>(),
                        {bytes, all.size() * sizeof(Element)})) {
            return;
        }
    }
    DynamicData whole = blank(path);
    whole.resize("", static_cast<uint32_t>(all.size()));
    for (std::size_t index = 0; index < all.size(); ++index) {
        whole.value<Element>('[' + std::to_string(index) + ']', all[index]);
    }
    set_part(path, whole);
}

} // namespace dds::core::xtypes

namespace vigil::detail {

template <>
struct Codec<dds::core::xtypes::DynamicData> {
    using Data = dds::core::xtypes::DynamicData;

    struct Encoded {
        operator Payload() const { return {bytes.data(), bytes.size()}; }

        dds::core::ByteSeq bytes;
    };

    static const TypeInfo& info();
    /// These two throw InvalidArgumentError unless the sample has the topic's type.
    static Encoded encode(const dds::core::Entity& endpoint, const Data& sample);
    static void write(const dds::core::Entity& writer, const Data& sample,
                      dds::core::InstanceHandle instance, const dds::core::Time& timestamp);
    static void decode(const dds::core::Entity& endpoint, Payload payload, Data& sample);
};

} // namespace vigil::detail
