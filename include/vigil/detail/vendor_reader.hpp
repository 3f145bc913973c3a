#pragma once

#include <dds/sub/DataReader.hpp>

namespace vigil::detail {

/// What `reader->` leads to.
template <class T>
class VendorReader : public dds::sub::DataReader<T> {
public:
    using Standard = dds::sub::DataReader<T>;

    explicit VendorReader(const Standard& reader) : Standard(reader) {}

    VendorReader* operator->() { return this; }

    dds::sub::LoanedSamples<Blob> read_cdr() {
        return Collector<Blob>::collect(*this, {}, Mode::read);
    }
    dds::sub::LoanedSamples<Blob> take_cdr() {
        return Collector<Blob>::collect(*this, {}, Mode::take);
    }
};

} // namespace vigil::detail
