#pragma once

// Samples that are built and read where they lie, with no copy. See docs/in-place.md.

#include <algorithm>
#include <memory>
#include <tuple>

#include <dds/pub/DataWriter.hpp>
#include <dds/sub/DataReader.hpp>
#include <vigil/cdr/placing.hpp>

namespace vigil {

/// Elements that somebody else owns. In C++20 it converts to `std::span`.
template <class Item>
class Span {
public:
    Span() = default;
    Span(Item* data, std::size_t size) : data_(data), size_(size) {}

    Item* data() const { return data_; }
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    Item* begin() const { return data_; }
    Item* end() const { return data_ + size_; }
    Item& operator[](std::size_t index) const { return data_[index]; }

private:
    Item* data_ = nullptr;
    std::size_t size_ = 0;
};

/// Builds samples whose large sequences lie in the memory that readers get.
///
/// Set the other members through `->`, call `place`, fill what it yields, and `write`. The members
/// keep their values for the next sample. One thread at a time may use a draft.
template <class T>
class Draft {
    using Gap = cdr::detail::Gap;

public:
    explicit Draft(const dds::pub::DataWriter<T>& writer) : writer_(writer) {}
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;

    T& operator*() { return sample_; }
    T* operator->() { return &sample_; }

    /// Room for so many elements of one of this draft's sequences. They have unspecified values,
    /// and last until the next `write` or `place`.
    template <class Item>
    Span<Item> place(std::vector<Item>& sequence, std::size_t count) {
        return std::get<0>(place_all(std::pair(&sequence, count)));
    }

    /// The same for several, each given as `std::pair(&sequence, count)`.
    template <class... Items, class... Counts>
    std::tuple<Span<Items>...> place_all(std::pair<std::vector<Items>*, Counts>... sequences) {
        room_ = {};
        gaps_.clear();
        (gaps_.push_back(cdr::detail::gap_for(*sequences.first, std::size_t(sequences.second))),
         ...);
        try {
            reserve();
        } catch (...) {
            gaps_.clear();
            throw;
        }
        return {span_of(*sequences.first)...};
    }

    /// Publishes the sample. If that throws, the draft is as it was.
    void write(const dds::core::Time& timestamp = dds::core::Time::invalid()) {
        if (gaps_.empty()) {
            return writer_.write(sample_, timestamp);
        }
        measured_ = gaps_;
        const std::size_t size = cdr::detail::serialize_around(sample_, measured_, scratch_, true);
        require_found(measured_);
        const auto stays = [](const Gap& a, const Gap& b) {
            return a.offset == b.offset && a.size == b.size;
        };
        if (size + slack <= room_.capacity() &&
            std::equal(gaps_.begin(), gaps_.end(), measured_.begin(), stays)) {
            room_.write(writer_, serialize(), true, {}, timestamp);
        } else {
            for (const Gap& gap : gaps_) {
                gap.fill(gap, room_.data() + gap.offset);
            }
            writer_.write(sample_, timestamp);
            room_ = {};
        }
        gaps_.clear();
    }

private:
    /// The serializer clears a word ahead.
    static constexpr std::size_t slack = 16;

    static void require_found(const std::vector<Gap>& gaps) {
        if (!std::all_of(gaps.begin(), gaps.end(), [](const Gap& gap) { return gap.is_found; })) {
            throw dds::core::InvalidArgumentError(
                std::string("a Draft of ") + cdr::TypeSupport<T>::name +
                " can place only sequences that are members of its sample, each once");
        }
    }

    void reserve() {
        for (;;) {
            const std::size_t size = cdr::detail::serialize_around(sample_, gaps_, scratch_, true);
            require_found(gaps_);
            const auto unfit = std::find_if(gaps_.begin(), gaps_.end(),
                                            [](const Gap& gap) { return gap.size == 0; });
            if (unfit == gaps_.end()) {
                room_ = gaps_.empty() ? detail::SampleRoom()
                                      : detail::SampleRoom(writer_, size + slack);
                return;
            }
            unfit->fill(*unfit, nullptr);
            gaps_.erase(unfit);
        }
    }

    template <class Item>
    Span<Item> span_of(std::vector<Item>& sequence) {
        for (const Gap& gap : gaps_) {
            if (gap.sequence == &sequence) {
                return {reinterpret_cast<Item*>(room_.data() + gap.offset), gap.count};
            }
        }
        return {sequence.data(), sequence.size()};
    }

    /// Writes all but the gaps, and yields the size.
    std::size_t serialize() {
        first_words_.resize(gaps_.size());
        const auto for_each_start = [&](auto copy) {
            for (std::size_t at = 0; at < gaps_.size(); ++at) {
                copy(room_.data() + gaps_[at].offset, &first_words_[at],
                     std::min(gaps_[at].size, sizeof(uint64_t)));
            }
        };
        for_each_start(
            [](void* start, void* word, std::size_t bytes) { std::memcpy(word, start, bytes); });
        cdr::Buffer buffer(room_.data(), room_.capacity());
        const std::size_t size = cdr::detail::serialize_around(sample_, gaps_, buffer, false);
        for_each_start(
            [](void* start, void* word, std::size_t bytes) { std::memcpy(start, word, bytes); });
        return size;
    }

    dds::pub::DataWriter<T> writer_;
    T sample_{};
    detail::SampleRoom room_;
    std::vector<Gap> gaps_;
    std::vector<Gap> measured_;
    std::vector<uint64_t> first_words_;
    cdr::Buffer scratch_;
};

template <class T>
class InPlaceSamples;

/// One sample of an InPlaceSamples.
template <class T>
class InPlaceSample {
public:
    const dds::sub::SampleInfo& info() const { return info_; }

    /// Its sequences of numbers, and of structs of numbers, may be empty here: use `view`.
    const T& data() const { return *data_; }

    /// The elements of any sequence in `data()`.
    template <class Item>
    Span<const Item> view(const std::vector<Item>& sequence) const {
        for (const auto& place : places_) {
            if (place.sequence == &sequence) {
                return {reinterpret_cast<const Item*>(place.elements), place.count};
            }
        }
        return {sequence.data(), sequence.size()};
    }

private:
    friend class InPlaceSamples<T>;

    void decode(detail::Payload payload) {
        using Layout = cdr::detail::Layout<T>;
        cdr::detail::Reader in(payload.data, payload.size, Layout::extensibility, Layout::name);
        places_.clear();
        if constexpr (detail::is_plain<T>) {
            const auto& flatness = detail::flatness_of_sample<T>(in.xcdr2());
            if (flatness.is_flat && in.has_in_place(flatness.size, alignof(T))) {
                data_ = reinterpret_cast<const T*>(in.take(1, flatness.size));
                return;
            }
        }
        if (!decoded_) {
            decoded_ = std::make_unique<T>();
        }
        data_ = decoded_.get();
        in.places = &places_;
        Layout::Codec::read_members(in, *decoded_);
    }

    dds::sub::SampleInfo info_;
    const T* data_ = nullptr;
    std::unique_ptr<T> decoded_;
    std::vector<cdr::detail::Reader::Place> places_;
    detail::KeptPayload payload_;
};

/// Samples that are read where their writer built them.
///
/// They last until the next `take`, `read` or `clear`, also after the reader or the writer has
/// gone. Use one object again and again, and it allocates nothing.
template <class T>
class InPlaceSamples final : private detail::SampleSink {
    using Reader = dds::sub::DataReader<T>;

public:
    using const_iterator = const InPlaceSample<T>*;

    InPlaceSamples& take(const Reader& reader) { return fetch(reader, {}, detail::Mode::take); }
    InPlaceSamples& read(const Reader& reader) { return fetch(reader, {}, detail::Mode::read); }

    /// As in `samples.take(reader.select().max_samples(1))`.
    InPlaceSamples& take(const typename Reader::Selector& selector) {
        return fetch(selector.reader_, selector.selection_, detail::Mode::take);
    }
    InPlaceSamples& read(const typename Reader::Selector& selector) {
        return fetch(selector.reader_, selector.selection_, detail::Mode::read);
    }

    const_iterator begin() const { return samples_.data(); }
    const_iterator end() const { return begin() + length(); }
    uint32_t length() const { return samples_.empty() ? 0 : length_; }

    /// Gives the samples' memory back to their writers.
    void clear() {
        for (uint32_t index = 0; index < length(); ++index) {
            samples_[index].payload_ = {};
        }
        length_ = 0;
    }

private:
    InPlaceSamples& fetch(const dds::sub::AnyDataReader& reader, const detail::Selection& selection,
                          detail::Mode mode) {
        clear();
        keeps_payloads = true;
        detail::select(reader, selection, mode, *this);
        return *this;
    }

    void put(uint32_t index, uint32_t count, const detail::SampleFields& fields,
             detail::Payload payload, detail::KeptPayload& kept) override {
        if (samples_.size() < count) {
            samples_.resize(count);
        }
        InPlaceSample<T>& sample = samples_[index];
        sample.decode(payload);
        sample.info_ = dds::sub::SampleInfo(fields);
        sample.payload_ = std::move(kept);
        length_ = index + 1;
    }

    std::vector<InPlaceSample<T>> samples_;
    uint32_t length_ = 0;
};

} // namespace vigil
