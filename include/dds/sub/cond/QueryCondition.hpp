#pragma once

#include <dds/sub/Query.hpp>
#include <dds/sub/cond/ReadCondition.hpp>

namespace dds::sub::cond {

/// True while a reader holds a sample in the given states that satisfies an SQL expression.
class QueryCondition : public ReadCondition, public vigil::detail::QueryText<QueryCondition> {
    VIGIL_DETAIL_HANDLE(QueryCondition, ReadCondition, vigil::detail::kind::query_condition)

    /// Copies the expression and parameters: later changes to `query` do not reach the condition.
    QueryCondition(const Query& query, const status::DataState& state);

    QueryCondition(const AnyDataReader& reader, const std::string& expression,
                   const core::StringSeq& parameters, const status::DataState& state)
        : QueryCondition(Query(reader, expression, parameters), state) {}

    template <class Functor>
    QueryCondition(const Query& query, const status::DataState& state, Functor&& functor)
        : QueryCondition(query, state) {
        handler(std::forward<Functor>(functor));
    }

    template <class Functor>
    QueryCondition(const AnyDataReader& reader, const std::string& expression,
                   const core::StringSeq& parameters, const status::DataState& state,
                   Functor&& functor)
        : QueryCondition(Query(reader, expression, parameters), state,
                         std::forward<Functor>(functor)) {}

    VIGIL_DETAIL_HANDLER(QueryCondition)
};

} // namespace dds::sub::cond
