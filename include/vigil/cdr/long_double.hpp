#pragma once

// The codec of `long double`, which is IEEE 754 binary128 on the wire.

#include <cfloat>

#include <vigil/cdr/scalars.hpp>

namespace vigil::cdr::detail {

#if LDBL_MANT_DIG == 113
using Binary128 = long double;
#elif defined(__SIZEOF_FLOAT128__)
__extension__ using Binary128 = __float128;
#else
#error "this IDL has a long double, but the compiler has no 128-bit floating-point type"
#endif

template <>
struct Primitive<long double> : Codec {
    using Value = long double;
    static constexpr bool is_primitive = true;

    static constexpr std::uint64_t weight() { return sizeof(Binary128); }
    static constexpr std::uint32_t length_code() { return separate_length; }

    template <class Out>
    static void write(Out& out, long double value) {
        const Binary128 wide = value;
        out.put_many(&wide, 8, 2);
    }

    static void read(Reader& in, long double& value) {
        Binary128 wide = 0;
        in.copy(&wide, in.take(8, 2), sizeof wide, 1);
        value = static_cast<long double>(wide);
    }

    template <class Stream>
    static void print(Stream& stream, long double value) {
        stream << value;
    }
};

} // namespace vigil::cdr::detail
