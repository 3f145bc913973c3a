#pragma once

#include <dds/core/InstanceHandle.hpp>
#include <dds/core/Time.hpp>
#include <dds/sub/GenerationCount.hpp>
#include <dds/sub/Rank.hpp>
#include <dds/sub/status/DataState.hpp>

namespace vigil::detail {

struct SampleFields {
    dds::core::Time timestamp;
    dds::sub::status::DataState state;
    dds::sub::GenerationCount generation_count;
    dds::sub::Rank rank;
    bool valid = false;
    dds::core::InstanceHandle instance;
    dds::core::InstanceHandle publication;
};

} // namespace vigil::detail

namespace dds::sub {

/// What a reader knows of a sample apart from its data.
class SampleInfo : public vigil::detail::ValueBase<SampleInfo> {
public:
    SampleInfo() = default;
    explicit SampleInfo(const vigil::detail::SampleFields& fields) : fields_(fields) {}

    /// The writer's timestamp.
    core::Time timestamp() const { return fields_.timestamp; }
    /// RTI Connext's name for it.
    core::Time source_timestamp() const { return timestamp(); }
    /// The states before this read or take.
    status::DataState state() const { return fields_.state; }
    GenerationCount generation_count() const { return fields_.generation_count; }
    Rank rank() const { return fields_.rank; }
    /// False for a sample that only tells of a new instance state. Only its key fields are set.
    bool valid() const { return fields_.valid; }
    core::InstanceHandle instance_handle() const { return fields_.instance; }
    /// The `instance_handle()` of the writer.
    core::InstanceHandle publication_handle() const { return fields_.publication; }

    friend bool operator==(const SampleInfo& a, const SampleInfo& b) {
        return a.timestamp() == b.timestamp() && a.state() == b.state() &&
               a.generation_count() == b.generation_count() && a.rank() == b.rank() &&
               a.valid() == b.valid() && a.instance_handle() == b.instance_handle() &&
               a.publication_handle() == b.publication_handle();
    }

private:
    vigil::detail::SampleFields fields_;
};

template <class Traits>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const SampleInfo& info) {
    return stream << '{' << (info.valid() ? "valid" : "invalid") << ", timestamp "
                  << info.timestamp() << ", state " << info.state() << ", instance "
                  << info.instance_handle() << ", publication " << info.publication_handle()
                  << ", generation_count " << info.generation_count() << ", rank " << info.rank()
                  << '}';
}

} // namespace dds::sub
