#pragma once

#include <dds/sub/AnyDataReader.hpp>

namespace vigil::detail {

const std::string& query_expression(const dds::core::Reference& query);
void set_query_expression(const dds::core::Reference& query, const std::string& expression);
const dds::core::StringSeq& query_parameters(const dds::core::Reference& query);
/// From now on the query looks for edits to its parameters whenever it is used.
dds::core::StringSeq& editable_query_parameters(const dds::core::Reference& query);
void set_query_parameters(const dds::core::Reference& query, dds::core::StringSeq parameters);

/// The expression and parameters of a Query or a QueryCondition.
///
/// A change that does not fit the reader's type throws InvalidArgumentError and has no effect.
template <class Self>
class QueryText {
public:
    using iterator = dds::core::StringSeq::iterator;
    using const_iterator = dds::core::StringSeq::const_iterator;

    const std::string& expression() const { return query_expression(self()); }
    void expression(const std::string& expression) { set_query_expression(self(), expression); }

    const_iterator begin() const { return query_parameters(self()).begin(); }
    const_iterator end() const { return query_parameters(self()).end(); }
    /// An edit through these takes effect at the next read, take or `trigger_value`.
    iterator begin() { return editable_query_parameters(self()).begin(); }
    iterator end() { return editable_query_parameters(self()).end(); }

    template <class Iterator>
    void parameters(Iterator begin, Iterator end) {
        set_query_parameters(self(), dds::core::StringSeq(begin, end));
    }
    void add_parameter(const std::string& parameter) {
        auto parameters = query_parameters(self());
        parameters.push_back(parameter);
        set_query_parameters(self(), std::move(parameters));
    }
    uint32_t parameters_length() const {
        return static_cast<uint32_t>(query_parameters(self()).size());
    }

private:
    const Self& self() const { return static_cast<const Self&>(*this); }
};

} // namespace vigil::detail
