#pragma once

#include <optional>

#include <dds/sub/LoanedSamples.hpp>
#include <dds/sub/Query.hpp>
#include <dds/topic/TopicTraits.hpp>
#include <org/eclipse/cyclonedds/topic/CDRBlob.hpp>
#include <vigil/detail/lookup.hpp>
#include <vigil/detail/sample_memory.hpp>
#include <vigil/detail/spare_samples.hpp>

namespace vigil {
template <class T>
class InPlaceSamples;
} // namespace vigil

namespace vigil::detail {

/// Which samples a read or take is after.
struct Selection {
    enum class Instances : uint8_t { all, one, next };

    Instances instances = Instances::all;
    dds::core::InstanceHandle instance;
    uint32_t max_samples = no_limit;
    /// Where this is not set, the states of the query's condition or the reader's default apply.
    std::optional<dds::sub::status::DataState> state;
    dds::sub::Query query = dds::core::null;
};

enum class Mode : bool { read, take };

/// Receives the samples of one read or take, after the engine has released its lock.
class SampleSink {
public:
    virtual void put(uint32_t index, uint32_t count, const SampleFields& fields, Payload payload,
                     KeptPayload& kept) = 0;

    /// Whether `put` gets a hold on each payload, which is then aligned.
    bool keeps_payloads = false;
    /// The reader's, from before the first `put`.
    SpareSamples* spares = nullptr;

protected:
    ~SampleSink() = default;
};

void select(const dds::sub::AnyDataReader& reader, const Selection& selection, Mode mode,
            SampleSink& sink);

dds::sub::status::DataState default_filter_state(const dds::sub::AnyDataReader& reader);
void set_default_filter_state(const dds::sub::AnyDataReader& reader,
                              const dds::sub::status::DataState& state);

template <class T>
class Collector final : private SampleSink {
public:
    static dds::sub::LoanedSamples<T> collect(const dds::sub::AnyDataReader& reader,
                                              const Selection& selection, Mode mode) {
        Collector collector(reader);
        select(reader, selection, mode, collector);
        if (collector.storage_ != nullptr && !collector.storage_->is_worth_keeping()) {
            collector.spares->discard(collector.storage_);
        }
        return std::move(collector.samples_);
    }

    /// Moves up to `limit` samples to `out`, and returns how many.
    template <class Iterator>
    static uint32_t collect(const dds::sub::AnyDataReader& reader, Selection selection, Mode mode,
                            Iterator out, uint32_t limit) {
        if (limit < selection.max_samples) {
            selection.max_samples = limit;
        }
        const auto samples = collect(reader, selection, mode);
        for (uint32_t index = 0; index < samples.length(); ++index, ++out) {
            *out = std::move(samples.first_.get()[index]);
        }
        return samples.length();
    }

private:
    using Sample = dds::sub::Sample<T>;
    static constexpr bool is_raw = std::is_same_v<T, Blob>;

    explicit Collector(const dds::sub::AnyDataReader& reader) : reader_(reader) {}

    void put(uint32_t index, uint32_t count, const SampleFields& fields, Payload payload,
             KeptPayload& /*kept*/) override {
        if (index == 0) {
            // A reader's spares all have its own type.
            auto storage =
                is_raw ? std::make_shared<SampleStorage<Sample>>() : spares->find<Sample>();
            storage_ = static_cast<SampleStorage<Sample>*>(storage.get());
            samples_.first_ = std::shared_ptr<Sample>(std::move(storage), storage_->reserve(count));
            samples_.length_ = count;
        }
        Sample& sample = samples_.first_.get()[index];
        storage_->note_size(index, payload.size);
        sample.info_ = dds::sub::SampleInfo(fields);
        if constexpr (is_raw) {
            sample.data_ = blob_of(reader_, payload, sample.info_.valid());
        } else {
            Codec<T>::decode(reader_, payload, sample.data_);
        }
    }

    const dds::sub::AnyDataReader& reader_;
    SampleStorage<Sample>* storage_ = nullptr;
    dds::sub::LoanedSamples<T> samples_;
};

/// The criteria that both kinds of selector take. Each call narrows the selector and returns it.
template <class Self>
class SelectorBase {
public:
    /// Only this instance.
    Self& instance(const dds::core::InstanceHandle& handle) {
        return instances(Selection::Instances::one, handle);
    }
    /// Only the first instance after this one that has samples to give. Nil comes before all.
    Self& next_instance(const dds::core::InstanceHandle& handle) {
        return instances(Selection::Instances::next, handle);
    }
    Self& state(const dds::sub::status::DataState& state) {
        selection_.state = state;
        return self();
    }
    /// Only what satisfies a query or condition of the same reader.
    Self& content(const dds::sub::Query& query) {
        selection_.query = dds::sub::Query(Adopted{query.delegate()});
        return self();
    }
    /// RTI Connext's `content` for a ReadCondition or a QueryCondition.
    Self& condition(const dds::core::Reference& condition) {
        return content(dds::sub::Query(convert(condition, {kind::reader_condition, nullptr})));
    }
    Self& max_samples(uint32_t count) {
        selection_.max_samples = count;
        return self();
    }

protected:
    explicit SelectorBase(dds::sub::AnyDataReader reader) : reader_(std::move(reader)) {
        if (reader_.is_nil()) {
            throw_null_reference();
        }
    }

    template <class T, class... Destination>
    auto collect(Mode mode, Destination... destination) const {
        return Collector<T>::collect(reader_, selection_, mode, destination...);
    }

private:
    template <class T>
    friend class vigil::InPlaceSamples;

    Self& self() { return static_cast<Self&>(*this); }

    Self& instances(Selection::Instances which, const dds::core::InstanceHandle& handle) {
        selection_.instances = which;
        selection_.instance = handle;
        return self();
    }

    dds::sub::AnyDataReader reader_;
    Selection selection_;
};

} // namespace vigil::detail
