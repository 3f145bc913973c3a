#pragma once

#include <dds/sub/Query.hpp>
#include <dds/sub/status/DataState.hpp>

// What can stand between a reader and its samples in `reader >> ... >> samples`.

namespace dds::sub::functors {

class MaxSamplesManipulatorFunctor {
public:
    MaxSamplesManipulatorFunctor(uint32_t count) : count_(count) {}
    template <class Selector>
    void operator()(Selector& selector) const {
        selector.max_samples(count_);
    }

private:
    uint32_t count_;
};

class ContentFilterManipulatorFunctor {
public:
    ContentFilterManipulatorFunctor(Query query) : query_(std::move(query)) {}
    template <class Selector>
    void operator()(Selector& selector) const {
        selector.content(query_);
    }

private:
    Query query_;
};

class StateFilterManipulatorFunctor {
public:
    StateFilterManipulatorFunctor(const status::DataState& state) : state_(state) {}
    template <class Selector>
    void operator()(Selector& selector) const {
        selector.state(state_);
    }

private:
    status::DataState state_;
};

class InstanceManipulatorFunctor {
public:
    InstanceManipulatorFunctor(const core::InstanceHandle& handle) : handle_(handle) {}
    template <class Selector>
    void operator()(Selector& selector) const {
        selector.instance(handle_);
    }

private:
    core::InstanceHandle handle_;
};

class NextInstanceManipulatorFunctor {
public:
    NextInstanceManipulatorFunctor(const core::InstanceHandle& handle) : handle_(handle) {}
    template <class Selector>
    void operator()(Selector& selector) const {
        selector.next_instance(handle_);
    }

private:
    core::InstanceHandle handle_;
};

} // namespace dds::sub::functors

namespace dds::sub {

template <class Selector>
Selector& read(Selector& selector) {
    selector.read_mode(true);
    return selector;
}

template <class Selector>
Selector& take(Selector& selector) {
    selector.read_mode(false);
    return selector;
}

inline functors::MaxSamplesManipulatorFunctor max_samples(uint32_t count) { return count; }

inline functors::ContentFilterManipulatorFunctor content(const Query& query) { return query; }

inline functors::StateFilterManipulatorFunctor state(const status::DataState& state) {
    return state;
}

inline functors::InstanceManipulatorFunctor instance(const core::InstanceHandle& handle) {
    return handle;
}

inline functors::NextInstanceManipulatorFunctor next_instance(const core::InstanceHandle& handle) {
    return handle;
}

} // namespace dds::sub
