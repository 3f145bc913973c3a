#pragma once

// Serializes a sample around sequences whose elements are built where they are sent from.

#include <vigil/cdr/cdr.hpp>

namespace vigil::cdr::detail {

/// A sequence member that stands for elements in the serialized sample.
struct Gap {
    void* sequence;
    std::size_t count;
    /// Gives the member its elements after all: copies of those at `elements`, or else default
    /// ones.
    void (*fill)(const Gap& gap, const std::uint8_t* elements);
    bool is_found = false;
    /// From the start of the payload. The size is zero if the elements cannot lie there.
    std::size_t offset = 0;
    std::size_t size = 0;
};

template <class Item>
Gap gap_for(std::vector<Item>& sequence, std::size_t count) {
    static_assert(may_be_flat<Item>, "only numbers, and structs of numbers, can be built in place");
    const auto fill = [](const Gap& gap, const std::uint8_t* elements) {
        auto& items = *static_cast<std::vector<Item>*>(gap.sequence);
        items.resize(gap.count);
        if (elements != nullptr) {
            std::memcpy(static_cast<void*>(items.data()), elements, gap.size);
        }
    };
    return {&sequence, count, fill};
}

template <bool Xcdr2>
class PlacingWriter : public Writer<Xcdr2> {
public:
    static constexpr bool leaves_gaps = true;

    /// One that only measures leaves each gap out, but for what keeps later values aligned.
    PlacingWriter(Buffer& buffer, const char* type_name, std::vector<Gap>& gaps, bool only_measures)
        : Writer<Xcdr2>(buffer, type_name), gaps_(gaps), only_measures_(only_measures) {}

    std::size_t left_out() const { return left_out_; }

    /// False if the sequence is to be written as usual.
    template <class Element>
    bool leave_gap(const void* sequence, std::uint32_t bound) {
        for (Gap& gap : gaps_) {
            if (gap.sequence == sequence) {
                leave_gap<Element>(gap, bound);
                return true;
            }
        }
        return false;
    }

private:
    template <class Element>
    void leave_gap(Gap& gap, std::uint32_t bound) {
        if (gap.count > max_sample_size / sizeof(typename Element::Value)) {
            refuse_value(this->field, "makes the sample larger than 256 MiB");
        }
        const std::size_t entered = this->enter(!Element::is_primitive);
        this->put_count(gap.count, bound, only_measures_ ? 0 : Element::weight());
        const FlatRun run = flat_run<Element>(this->position(), gap.count, Xcdr2);
        std::memset(this->claim(1, run.padding), 0, run.padding);
        gap.is_found = true;
        gap.offset = header_size + left_out_ + this->position();
        gap.size = run.size;
        const std::size_t claimed = only_measures_ ? run.size % 8 : run.size;
        this->claim(1, claimed);
        left_out_ += run.size - claimed;
        this->leave(entered);
    }

    std::vector<Gap>& gaps_;
    bool only_measures_;
    std::size_t left_out_ = 0;
};

/// Notes where the gaps are, and yields the size of the whole payload. Unless it `only_measures`,
/// `buffer` has room for that.
template <class T>
std::size_t serialize_around(const T& sample, std::vector<Gap>& gaps, Buffer& buffer,
                             bool only_measures) {
    using Layout = detail::Layout<T>;
    for (Gap& gap : gaps) {
        gap.is_found = false;
    }
    PlacingWriter<Layout::xcdr2> out(buffer, Layout::name, gaps, only_measures);
    Layout::Codec::write_members(out, sample);
    if (only_measures) {
        return header_size + out.left_out() + align(out.position(), 4, false);
    }
    out.finish(Layout::extensibility, Layout::name);
    return buffer.size();
}

} // namespace vigil::cdr::detail
