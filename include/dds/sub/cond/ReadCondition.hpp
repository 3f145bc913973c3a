#pragma once

#include <dds/core/cond/Condition.hpp>
#include <dds/sub/AnyDataReader.hpp>
#include <dds/sub/status/DataState.hpp>

namespace dds::sub::cond {

/// True while a reader holds a sample in the given states.
class ReadCondition : public core::cond::Condition {
    VIGIL_DETAIL_HANDLE(ReadCondition, Condition, vigil::detail::kind::reader_condition)

    ReadCondition(const AnyDataReader& reader, const status::DataState& state);

    template <class Functor>
    ReadCondition(const AnyDataReader& reader, const status::DataState& state, Functor&& functor)
        : ReadCondition(reader, state) {
        handler(std::forward<Functor>(functor));
    }

    VIGIL_DETAIL_HANDLER(ReadCondition)

    status::DataState state_filter() const;
    const AnyDataReader& data_reader() const;
};

} // namespace dds::sub::cond
