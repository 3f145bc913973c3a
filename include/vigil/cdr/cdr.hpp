#pragma once

// Serialization of the types that `vigil idl` generates. See docs/idl.md.

#include <iosfwd>
#include <utility>

#include <vigil/cdr/aggregates.hpp>
#include <vigil/cdr/buffer.hpp>
#include <vigil/cdr/collections.hpp>
#include <vigil/cdr/scalars.hpp>

namespace vigil::cdr {

/// Specialized for each generated struct and union, with its scoped IDL `name`, whether it is
/// `keyed`, and the `descriptor()` from which the engine knows its layout.
template <class T>
struct TypeSupport;

/// Replaces the contents of `buffer` with the sample, its encapsulation header and its padding.
/// Throws InvalidArgumentError, naming the field, for a value that its IDL type does not have.
template <class T>
void serialize(const T& sample, Buffer& buffer) {
    using Layout = detail::Layout<T>;
    detail::Writer<Layout::xcdr2> out(buffer, Layout::name);
    Layout::Codec::write_members(out, sample);
    out.finish(Layout::extensibility, Layout::name);
}

/// Reads XCDR1 or XCDR2 in either byte order, reusing the memory that `sample` has. Throws
/// InvalidDataError for a malformed payload, and then leaves `sample` valid but partly changed.
template <class T>
void deserialize(const std::uint8_t* payload, std::size_t size, T& sample) {
    using Layout = detail::Layout<T>;
    detail::Reader in(payload, size, Layout::extensibility, Layout::name);
    Layout::Codec::read_members(in, sample);
}

namespace detail {

template <class T>
struct GeneratedSupport {
    static constexpr const char* name = Layout<T>::name;
    static constexpr bool keyed = Layout<T>::keyed;

    static const char* descriptor() {
        // Never destroyed, so that topics can be made while the process exits.
        static const Description* const description = [] {
            auto* made = new Description(name);
            Layout<T>::Codec::describe(*made);
            return made;
        }();
        return description->text();
    }
};

template <class Stream, class T>
Stream& print(Stream& stream, const T& value) {
    Layout<T>::Codec::print(stream, value);
    return stream;
}

} // namespace detail
} // namespace vigil::cdr
