#pragma once

// A codec is a class of static members that stands for one IDL type:
//
//   Value          its C++ type
//   weight()       see limits.hpp
//   length_code()  how a member header of a mutable type gives its length
//   write(out, value), read(in, value), print(stream, value)
//   describe(description)   adds the named types within it to a descriptor
//
// Generated code names the codec of each member in a specialization of `Layout`.

#include <string>
#include <vector>

#include <vigil/cdr/reader.hpp>
#include <vigil/cdr/writer.hpp>

namespace vigil::cdr::detail {

/// What `vigil idl` knows of the generated type `T`.
template <class T>
struct Layout;

/// The descriptor of a topic's type, in the format of `src/types/descriptor.rs`.
class Description {
public:
    explicit Description(const char* root) : text_(std::string("vigil-type 1 ") + root + '\n') {}

    /// Adds the definition of `T`, and says whether it was new.
    template <class T>
    bool add() {
        for (const char* name : names_) {
            if (std::strcmp(name, Layout<T>::name) == 0) {
                return false;
            }
        }
        names_.push_back(Layout<T>::name);
        for (const char* piece : Layout<T>::definition) {
            text_ += piece;
        }
        text_ += '\n';
        return true;
    }

    const char* text() const { return text_.c_str(); }

private:
    std::string text_;
    std::vector<const char*> names_;
};

/// What most codecs have.
struct Codec {
    /// XCDR2 puts a length before a collection of anything else.
    static constexpr bool is_primitive = false;
    /// Whether its bytes in memory are its bytes on the wire, and are all valid.
    static constexpr bool is_plain = false;
    static constexpr bool is_optional = false;

    static constexpr std::uint64_t weight() { return handle_weight; }
    static void describe(Description&) {}
};

/// Prints the elements of a range between brackets.
template <class Stream, class Range, class Print>
void print_each(Stream& stream, const Range& range, Print print) {
    const char* separator = "";
    stream << '[';
    for (const auto& element : range) {
        stream << separator;
        print(element);
        separator = ", ";
    }
    stream << ']';
}

} // namespace vigil::cdr::detail
