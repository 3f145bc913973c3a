#pragma once

#include <vigil/detail/query_text.hpp>

namespace dds::sub {

/// An SQL expression that selects among a reader's samples.
///
/// The parameters may be added later, as long as all are there when the query is used. A read or
/// query condition converts to a Query, which then selects by the condition's states too.
class Query : public core::Reference, public vigil::detail::QueryText<Query> {
    VIGIL_DETAIL_HANDLE(Query, Reference,
                        vigil::detail::kind::query | vigil::detail::kind::reader_condition)

    Query(const AnyDataReader& reader, const std::string& expression,
          const core::StringSeq& parameters = {});

    template <class Iterator>
    Query(const AnyDataReader& reader, const std::string& expression, Iterator begin, Iterator end)
        : Query(reader, expression, core::StringSeq(begin, end)) {}

    const AnyDataReader& data_reader() const;
};

} // namespace dds::sub
