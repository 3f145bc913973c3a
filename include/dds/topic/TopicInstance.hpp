#pragma once

#include <dds/core/InstanceHandle.hpp>

namespace dds::topic {

/// A sample together with the handle of its instance.
template <class T>
class TopicInstance {
public:
    TopicInstance() = default;
    TopicInstance(const core::InstanceHandle& handle) : handle_(handle) {}
    TopicInstance(const core::InstanceHandle& handle, T sample)
        : handle_(handle), sample_(std::move(sample)) {}

    operator core::InstanceHandle() const { return handle_; }
    core::InstanceHandle handle() const { return handle_; }
    void handle(const core::InstanceHandle& handle) { handle_ = handle; }

    const T& sample() const { return sample_; }
    T& sample() { return sample_; }
    void sample(const T& sample) { sample_ = sample; }

private:
    core::InstanceHandle handle_;
    T sample_{};
};

} // namespace dds::topic
