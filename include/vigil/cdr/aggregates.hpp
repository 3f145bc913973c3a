#pragma once

// The codec of structs, and what unions share with it.

#include <type_traits>

#include <vigil/cdr/codec.hpp>

namespace vigil::cdr::detail {

/// One member of a struct or union, as `Layout` passes it to a visitor.
template <class MemberCodec, class Pointer>
struct Field {
    using Codec = MemberCodec;

    /// As `module::Type.member`.
    const char* name;
    std::uint32_t id;
    /// Its place among the members, inherited ones first.
    std::size_t index;
    bool must_understand;
    Pointer pointer;

    const char* short_name() const { return std::strchr(name, '.') + 1; }
};

template <class MemberCodec, class Pointer>
constexpr Field<MemberCodec, Pointer> field(const char* name, std::uint32_t id, std::size_t index,
                                            bool must_understand, Pointer pointer) {
    return {name, id, index, must_understand, pointer};
}

/// Marks the codec of an `@optional` member. Its struct says whether it is there.
template <class Inner>
struct Optional : Inner {
    static constexpr bool is_optional = true;
};

/// Never destroyed, so that samples can be read while the process exits.
template <class T>
const T& default_of() {
    static const T* const value = new T();
    return *value;
}

/// Writes a member of a struct or union that has this extensibility.
template <Extensibility Kind, class MemberCodec, class Out>
VIGIL_CDR_INLINE inline void write_member(Out& out, std::uint32_t id, bool must_understand,
                                          const typename MemberCodec::Value& value) {
    if constexpr (Kind == Extensibility::Mutable) {
        static_assert(Out::xcdr2);
        constexpr std::uint32_t code = MemberCodec::length_code();
        out.put(static_cast<std::uint32_t>(must_understand) << 31 | code << 28 | id);
        if constexpr (code == separate_length) {
            const std::size_t start = out.begin_length();
            MemberCodec::write(out, value);
            out.end_length(start);
            return;
        }
    }
    MemberCodec::write(out, value);
}

template <class T>
struct Aggregate : Codec {
    using Value = T;

    static constexpr std::uint64_t weight() { return Layout<T>::weight; }
    static constexpr std::uint32_t length_code() { return separate_length; }
    static constexpr bool is_delimited() {
        return Layout<T>::extensibility != Extensibility::Final;
    }
    static constexpr bool is_mutable() {
        return Layout<T>::extensibility == Extensibility::Mutable;
    }
};

template <class T>
struct Struct : Aggregate<T> {
    template <class Out>
    static void write(Out& out, const T& value) {
        write_members(out, value);
    }
    static void read(Reader& in, T& value) { read_members(in, value); }

    /// The body of `write`, which the outermost struct has inlined. A nested one may be recursive.
    template <class Out>
    VIGIL_CDR_INLINE static void write_members(Out& out, const T& value) {
        constexpr Extensibility kind = Layout<T>::extensibility;
        const std::size_t entered = out.enter(Struct::is_delimited());
        Layout<T>::members([&](auto field) VIGIL_CDR_INLINE {
            using Member = typename decltype(field)::Codec;
            const auto& member = value.*field.pointer;
            out.field = field.name;
            static_assert(Out::xcdr2 || !Member::is_optional);
            if constexpr (Member::is_optional) {
                if constexpr (!Struct::is_mutable()) {
                    out.put(static_cast<std::uint8_t>(member.has_value()));
                }
                if (member.has_value()) {
                    write_member<kind, Member>(out, field.id, field.must_understand, *member);
                }
            } else {
                write_member<kind, Member>(out, field.id, field.must_understand, member);
            }
        });
        out.leave(entered);
    }

    VIGIL_CDR_INLINE static void read_members(Reader& in, T& value) {
        const std::size_t outer_end = in.enter(Struct::is_delimited());
        if constexpr (Struct::is_mutable()) {
            read_parameters(in, value);
        } else {
            Layout<T>::members([&](auto field) VIGIL_CDR_INLINE {
                using Member = typename decltype(field)::Codec;
                in.field = field.name;
                if constexpr (Struct::is_delimited()) {
                    if (in.is_past_last_member()) {
                        value.*field.pointer = default_of<T>().*field.pointer;
                        return;
                    }
                }
                if constexpr (Member::is_optional) {
                    read_optional<Member>(in, value.*field.pointer);
                } else {
                    Member::read(in, value.*field.pointer);
                }
            });
        }
        in.leave(Struct::is_delimited(), outer_end);
    }

    template <class Stream>
    static void print(Stream& stream, const T& value) {
        stream << '{';
        Layout<T>::members([&](auto field) {
            using Member = typename decltype(field)::Codec;
            const auto& member = value.*field.pointer;
            stream << (field.index == 0 ? "" : ", ") << field.short_name() << ": ";
            if constexpr (!Member::is_optional) {
                Member::print(stream, member);
            } else if (member.has_value()) {
                Member::print(stream, *member);
            } else {
                stream << "null";
            }
        });
        stream << '}';
    }

    static void describe(Description& description) {
        if (description.add<T>()) {
            if constexpr (!std::is_void_v<typename Layout<T>::Base>) {
                Struct<typename Layout<T>::Base>::describe(description);
            }
            Layout<T>::members([&](auto field) { decltype(field)::Codec::describe(description); });
        }
    }

private:
    template <class Member, class Holder>
    static void read_optional(Reader& in, Holder& member) {
        if (!in.xcdr2()) {
            return read_parameter<Member>(in, in.next_required(), member);
        }
        const auto flag = in.get<std::uint8_t>();
        in.require(flag <= 1, "a presence flag is neither 0 nor 1");
        read_if<Member>(flag == 1, in, member);
    }

    template <class Member, class Holder>
    static void read_if(bool is_present, Reader& in, Holder& member) {
        if (is_present) {
            Member::read(in, member.has_value() ? *member : member.emplace());
        } else {
            member.reset();
        }
    }

    template <class Member, class Holder>
    static void read_parameter(Reader& in, Reader::Window window, Holder& member) {
        const Reader::Window outer = in.exchange(window);
        if constexpr (Member::is_optional) {
            read_if<Member>(!in.is_at_end(), in, member);
        } else {
            Member::read(in, member);
        }
        in.exchange(outer);
    }

    static void read_parameters(Reader& in, T& value) {
        bool seen[Layout<T>::member_count + 1] = {};
        Reader::Parameter parameter{};
        while (in.next(parameter)) {
            bool is_known = false;
            Layout<T>::member(parameter.id, [&](auto field) {
                is_known = true;
                in.field = field.name;
                in.require(!seen[field.index], "it has one member twice");
                seen[field.index] = true;
                read_parameter<typename decltype(field)::Codec>(in, parameter.value,
                                                                value.*field.pointer);
            });
            in.require(is_known || !parameter.must_understand,
                       "it has a member that is unknown and must be understood");
        }
        Layout<T>::members([&](auto field) {
            if (!seen[field.index]) {
                value.*field.pointer = default_of<T>().*field.pointer;
            }
        });
    }
};

} // namespace vigil::cdr::detail
