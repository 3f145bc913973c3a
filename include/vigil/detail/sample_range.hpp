#pragma once

#include <iterator>
#include <memory>

#include <dds/sub/Sample.hpp>

namespace vigil::detail {

/// A pointer as a class, so that `++samples.begin()` compiles as it does for a vector.
template <class Item>
class ArrayIterator : public Ordered<ArrayIterator<Item>> {
public:
    using iterator_category = std::random_access_iterator_tag;
    using value_type = Item;
    using difference_type = std::ptrdiff_t;
    using pointer = const Item*;
    using reference = const Item&;

    ArrayIterator() = default;
    ArrayIterator(pointer item, pointer end) : item_(item), end_(end) {}

    bool is_end() const { return item_ == end_; }

    reference operator*() const { return *item_; }
    pointer operator->() const { return item_; }
    reference operator[](difference_type offset) const { return item_[offset]; }

    ArrayIterator& operator+=(difference_type offset) {
        item_ += offset;
        return *this;
    }
    ArrayIterator& operator-=(difference_type offset) { return *this += -offset; }
    ArrayIterator& operator++() { return *this += 1; }
    ArrayIterator& operator--() { return *this -= 1; }
    ArrayIterator operator++(int) { return ArrayIterator(item_++, end_); }
    ArrayIterator operator--(int) { return ArrayIterator(item_--, end_); }

    friend ArrayIterator operator+(ArrayIterator at, difference_type by) { return at += by; }
    friend ArrayIterator operator+(difference_type by, ArrayIterator at) { return at += by; }
    friend ArrayIterator operator-(ArrayIterator at, difference_type by) { return at -= by; }
    friend difference_type operator-(ArrayIterator a, ArrayIterator b) { return a.compare(b); }

    difference_type compare(ArrayIterator other) const { return item_ - other.item_; }

private:
    pointer item_ = nullptr;
    pointer end_ = nullptr;
};

/// Samples that copies share. They belong to no reader, and stay valid after it has closed.
template <class T>
class SampleRange {
public:
    using DataType = T;
    using value_type = dds::sub::Sample<T>;
    using const_iterator = ArrayIterator<value_type>;
    using iterator = const_iterator;

    const_iterator begin() const { return const_iterator(first_.get(), first_.get() + length()); }
    const_iterator end() const { return begin() + length(); }
    uint32_t length() const { return first_ ? length_ : 0; }
    const value_type& operator[](std::size_t index) const { return first_.get()[index]; }

private:
    friend class Collector<T>;

    std::shared_ptr<value_type> first_;
    uint32_t length_ = 0;
};

} // namespace vigil::detail
