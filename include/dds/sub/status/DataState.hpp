#pragma once

#include <bitset>

#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace vigil::detail {

template <class Self>
class StateMask : public std::bitset<OMG_DDS_STATE_BIT_COUNT> {
public:
    using MaskType = std::bitset<OMG_DDS_STATE_BIT_COUNT>;

    StateMask() = default;
    explicit StateMask(uint32_t bits) : MaskType(bits) {}
    /// Takes back the results of the operators of `std::bitset`, but no other kind of state.
    template <class Bits, class = std::enable_if_t<std::is_same_v<Bits, MaskType>>>
    StateMask(const Bits& bits) : MaskType(bits) {}

    static Self any() { return Self(0xffffU); }

    friend Self operator|(const Self& a, const Self& b) {
        return Self(static_cast<uint32_t>(a.to_ulong() | b.to_ulong()));
    }
};

} // namespace vigil::detail

namespace dds::sub::status {

/// Whether a sample has been read.
class SampleState : public vigil::detail::StateMask<SampleState> {
public:
    using StateMask::StateMask;

    static SampleState read() { return SampleState(1U); }
    static SampleState not_read() { return SampleState(2U); }
};

/// Whether the reader has seen the present generation of an instance.
class ViewState : public vigil::detail::StateMask<ViewState> {
public:
    using StateMask::StateMask;

    static ViewState new_view() { return ViewState(1U); }
    static ViewState not_new_view() { return ViewState(2U); }
};

/// Whether an instance is alive, and if not, why.
class InstanceState : public vigil::detail::StateMask<InstanceState> {
public:
    using StateMask::StateMask;

    static InstanceState alive() { return InstanceState(1U); }
    static InstanceState not_alive_disposed() { return InstanceState(2U); }
    static InstanceState not_alive_no_writers() { return InstanceState(4U); }
    static InstanceState not_alive_mask() { return not_alive_disposed() | not_alive_no_writers(); }
};

/// The three states of a sample, or the three masks that select samples. A mask that is not
/// given is `any()`.
class DataState : public vigil::detail::ValueBase<DataState> {
public:
    DataState() = default;
    DataState(const SampleState& sample) : sample_(sample) {}
    DataState(const ViewState& view) : view_(view) {}
    DataState(const InstanceState& instance) : instance_(instance) {}
    DataState(const SampleState& sample, const ViewState& view, const InstanceState& instance)
        : sample_(sample), view_(view), instance_(instance) {}

    static DataState any() { return {}; }
    /// Unread samples of live instances.
    static DataState new_data() { return any_data() << SampleState::not_read(); }
    /// All samples of live instances.
    static DataState any_data() { return InstanceState::alive(); }
    /// All samples of live instances that are new to the reader.
    static DataState new_instance() { return any_data() << ViewState::new_view(); }

    const SampleState& sample_state() const { return sample_; }
    void sample_state(const SampleState& state) { sample_ = state; }
    const ViewState& view_state() const { return view_; }
    void view_state(const ViewState& state) { view_ = state; }
    const InstanceState& instance_state() const { return instance_; }
    void instance_state(const InstanceState& state) { instance_ = state; }

    DataState& operator<<(const SampleState& state) { return *this = {state, view_, instance_}; }
    DataState& operator<<(const ViewState& state) { return *this = {sample_, state, instance_}; }
    DataState& operator<<(const InstanceState& state) { return *this = {sample_, view_, state}; }

    const DataState& operator>>(SampleState& state) const {
        state = sample_;
        return *this;
    }
    const DataState& operator>>(ViewState& state) const {
        state = view_;
        return *this;
    }
    const DataState& operator>>(InstanceState& state) const {
        state = instance_;
        return *this;
    }

    friend bool operator==(const DataState& a, const DataState& b) {
        return a.sample_ == b.sample_ && a.view_ == b.view_ && a.instance_ == b.instance_;
    }

private:
    SampleState sample_ = SampleState::any();
    ViewState view_ = ViewState::any();
    InstanceState instance_ = InstanceState::any();
};

} // namespace dds::sub::status

namespace vigil::detail {
std::string to_text(const dds::sub::status::DataState& state);
} // namespace vigil::detail

namespace dds::sub::status {

template <class Traits, class State, class = std::enable_if_t<std::is_same_v<State, DataState>>>
auto& operator<<(vigil::detail::Stream<Traits>& stream, const State& state) {
    return stream << vigil::detail::to_text(state);
}

} // namespace dds::sub::status
