// Query, ReadCondition and QueryCondition.

#include <dds/sub/cond/QueryCondition.hpp>

#include "condition_state.hpp"

using dds::core::Reference;
using dds::core::StringSeq;
using dds::sub::AnyDataReader;
using dds::sub::status::DataState;

namespace vigil::detail {

namespace {

constexpr const char* the_expression = "the query's expression";
constexpr const char* a_parameter = "a parameter of the query";

std::optional<rust::Box<bridge::Condition>> condition_of(unsigned kind,
                                                         const bridge::Query& query) {
    if (kind == kind::query) {
        return std::nullopt;
    }
    return VIGIL_ENGINE(query.condition());
}

QueryState& query_state(const Reference& query) { return state_of<QueryState>(query); }

Adopted create_query(const AnyDataReader& reader, QueryState::Text text) {
    auto query = VIGIL_ENGINE(engine_of(reader).create_query(
        utf8(text.expression, the_expression), Utf8List(text.parameters, a_parameter)));
    return {std::make_shared<QueryState>(kind::query, reader, std::move(query), std::move(text),
                                         DataState::any())};
}

Adopted create_read_condition(const AnyDataReader& reader, const DataState& states) {
    auto query = VIGIL_ENGINE(engine_of(reader).create_read_condition(to_engine(states)));
    return {std::make_shared<QueryState>(kind::read_condition, reader, std::move(query),
                                         QueryState::Text(), states)};
}

Adopted create_query_condition(QueryState& source, const DataState& states) {
    source.apply_edits();
    auto query = VIGIL_ENGINE(source.query->to_condition(to_engine(states)));
    return {std::make_shared<QueryState>(kind::query_condition, source.reader, std::move(query),
                                         source.text(), states)};
}

} // namespace

QueryState::QueryState(unsigned kind, AnyDataReader owner, rust::Box<bridge::Query> engine_query,
                       Text text, const DataState& state_filter)
    : ConditionState(kind, condition_of(kind, *engine_query)), reader(std::move(owner)),
      states(state_filter), query(std::move(engine_query)), text_(std::move(text)),
      applied_(text_.parameters) {}

void QueryState::apply(const Text& text) {
    VIGIL_ENGINE(query->set_text(utf8(text.expression, the_expression),
                                 Utf8List(text.parameters, a_parameter)));
    applied_ = text.parameters;
}

void QueryState::set_text(Text text) {
    entity_state(reader).check_open();
    const std::lock_guard lock(mutex_);
    apply(text);
    text_ = std::move(text);
}

void QueryState::expect_edits() { editable_ = true; }

void QueryState::apply_edits() {
    if (!editable_) {
        return;
    }
    entity_state(reader).check_open();
    const std::lock_guard lock(mutex_);
    if (text_.parameters != applied_) {
        apply(text_);
    }
}

const std::string& query_expression(const Reference& query) {
    return query_state(query).text().expression;
}

void set_query_expression(const Reference& query, const std::string& expression) {
    query_state(query).set_text({expression, query_parameters(query)});
}

const StringSeq& query_parameters(const Reference& query) {
    return query_state(query).text().parameters;
}

StringSeq& editable_query_parameters(const Reference& query) {
    auto& state = query_state(query);
    state.expect_edits();
    return state.text().parameters;
}

void set_query_parameters(const Reference& query, StringSeq parameters) {
    query_state(query).set_text({query_expression(query), std::move(parameters)});
}

} // namespace vigil::detail

namespace dds::sub {

using namespace vigil::detail;

Query::Query(const AnyDataReader& reader, const std::string& expression,
             const StringSeq& parameters)
    : Reference(create_query(reader, {expression, parameters})) {}

const AnyDataReader& Query::data_reader() const { return query_state(*this).reader; }

namespace cond {

ReadCondition::ReadCondition(const AnyDataReader& reader, const DataState& state)
    : Condition(create_read_condition(reader, state)) {}

DataState ReadCondition::state_filter() const { return query_state(*this).states; }

const AnyDataReader& ReadCondition::data_reader() const { return query_state(*this).reader; }

QueryCondition::QueryCondition(const Query& query, const DataState& state)
    : ReadCondition(create_query_condition(query_state(query), state)) {}

} // namespace cond

} // namespace dds::sub
