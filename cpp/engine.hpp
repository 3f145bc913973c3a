#pragma once

// How the C++ API calls the engine: errors, text, QoS and lists.

#include <algorithm>
#include <exception>
#include <limits>

#include <dds/core/Exception.hpp>
#include <dds/sub/status/DataState.hpp>
#include <vigil/detail/policy_set.hpp>

#include "time.hpp"
#include "vigil-dds/src/bridge/ffi.rs.h"

/// Evaluates a call of the engine, and turns its failure into the standard's exception.
#define VIGIL_ENGINE(...)                                                                          \
    ::vigil::detail::translating([&]() -> decltype(auto) { return __VA_ARGS__; })

namespace vigil::detail {

[[noreturn]] void throw_standard(const rust::Error& error);

template <class Call>
decltype(auto) translating(const Call& call) {
    try {
        return call();
    } catch (const rust::Error& error) {
        throw_standard(error);
    }
}

/// Logs the exception that is being handled, where it cannot be passed on.
void log_exception(const char* action, const bridge::Entity& entity) noexcept;

/// Throws InvalidArgumentError, naming `what`, unless the text is UTF-8.
rust::Str utf8(const std::string& text, const char* what);

/// A list of texts that have been checked in the same way.
struct Utf8List {
    Utf8List(const dds::core::StringSeq& list, const char* what);

    operator rust::Slice<const rust::String>() const { return {texts.data(), texts.size()}; }

    rust::Vec<rust::String> texts;
};

bridge::QosData to_engine(const AllPolicies& qos);
AllPolicies from_engine(const bridge::QosData& data);

inline bridge::StateMasks to_engine(const dds::sub::status::DataState& state) {
    return {static_cast<uint16_t>(state.sample_state().to_ulong()),
            static_cast<uint16_t>(state.view_state().to_ulong()),
            static_cast<uint16_t>(state.instance_state().to_ulong())};
}

inline dds::sub::status::DataState from_engine(const bridge::StateMasks& masks) {
    namespace status = dds::sub::status;
    return {status::SampleState(masks.sample), status::ViewState(masks.view),
            status::InstanceState(masks.instance)};
}

/// The engine counts in 64 bits, and the standard in 32.
inline int32_t saturated(int64_t count) {
    using Limits = std::numeric_limits<int32_t>;
    const auto narrow = static_cast<int32_t>(count);
    if (__builtin_expect(narrow == count, 1)) {
        return narrow;
    }
    return count < 0 ? Limits::min() : Limits::max();
}

/// Keeps the first exception of a callback from unwinding through the engine.
class DeferredFailure {
public:
    template <class Action>
    void attempt(const Action& action) noexcept {
        try {
            if (!failure_) {
                action();
            }
        } catch (...) {
            failure_ = std::current_exception();
        }
    }

    void rethrow() const {
        if (failure_) {
            std::rethrow_exception(failure_);
        }
    }

private:
    std::exception_ptr failure_;
};

/// Has `call` visit contexts, all of the class `Context`, and passes each to `action`.
template <class Context, class Call, class Action>
void for_each_context(const Call& call, const Action& action) {
    class Visitor final : public bridge::ContextVisitor, public DeferredFailure {
    public:
        explicit Visitor(const Action& action) : action_(action) {}

        void visit(const bridge::Context& context) noexcept override {
            attempt([&] { action_(static_cast<const Context&>(context)); });
        }

    private:
        const Action& action_;
    };
    Visitor visitor(action);
    VIGIL_ENGINE(call(visitor));
    visitor.rethrow();
}

} // namespace vigil::detail
