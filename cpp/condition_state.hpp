#pragma once

#include <optional>

#include <dds/sub/AnyDataReader.hpp>

#include "entity_state.hpp"

namespace vigil::detail {

/// The C++ side of a GuardCondition, and the base of that of the other conditions and of queries.
class ConditionState : public Object {
public:
    static constexpr unsigned kinds = kind::condition;

    /// A Query alone has no condition.
    ConditionState(unsigned kind, std::optional<rust::Box<bridge::Condition>> condition)
        : Object(kind), condition_(std::move(condition)) {}

    const bridge::Condition& engine() const { return **condition_; }

    virtual std::shared_ptr<Handler> handler() const { return handler_.get(); }
    virtual void set_handler(std::shared_ptr<Handler> handler) { handler_.set(std::move(handler)); }

    /// Passes on what the application changed through a query's iterators.
    virtual void apply_edits() {}

private:
    std::optional<rust::Box<bridge::Condition>> condition_;
    HandlerSlot handler_;
};

/// The C++ side of a Query, ReadCondition or QueryCondition.
class QueryState final : public ConditionState {
public:
    static constexpr unsigned kinds = kind::query | kind::reader_condition;

    struct Text {
        std::string expression;
        dds::core::StringSeq parameters;
    };

    QueryState(unsigned kind, dds::sub::AnyDataReader owner, rust::Box<bridge::Query> engine_query,
               Text text, const dds::sub::status::DataState& state_filter);

    Text& text() { return text_; }
    void set_text(Text text);

    /// The application may change the parameters from now on without telling.
    void expect_edits();
    void apply_edits() override;

    // The query is declared last, so that it goes before the handle that may close its reader.
    const dds::sub::AnyDataReader reader;
    const dds::sub::status::DataState states;
    const rust::Box<bridge::Query> query;

private:
    void apply(const Text& text);

    std::mutex mutex_;
    Text text_;
    /// The parameters that the engine has.
    dds::core::StringSeq applied_;
    std::atomic<bool> editable_{false};
};

} // namespace vigil::detail
