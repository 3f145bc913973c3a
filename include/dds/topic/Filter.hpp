#pragma once

#include <utility>

#include <dds/core/Exception.hpp>
#include <dds/core/types.hpp>
#include <rti/topic/filter_names.hpp>
#include <vigil/detail/value.hpp>

namespace dds::topic {

/// An SQL expression and its parameters `%0`, `%1`... It is checked when a topic is given it.
class Filter : public vigil::detail::ValueBase<Filter> {
public:
    using iterator = core::StringSeq::iterator;
    using const_iterator = core::StringSeq::const_iterator;

    Filter(std::string expression, core::StringSeq parameters = {})
        : expression_(std::move(expression)), parameters_(std::move(parameters)) {}
    template <class Iterator>
    Filter(std::string expression, Iterator begin, Iterator end)
        : expression_(std::move(expression)), parameters_(begin, end) {}

    const std::string& expression() const { return expression_; }

    const_iterator begin() const { return parameters_.begin(); }
    const_iterator end() const { return parameters_.end(); }
    iterator begin() { return parameters_.begin(); }
    iterator end() { return parameters_.end(); }

    template <class Iterator>
    void parameters(Iterator begin, Iterator end) {
        parameters_ = core::StringSeq(begin, end);
    }
    void add_parameter(const std::string& parameter) { parameters_.push_back(parameter); }
    uint32_t parameters_length() const { return static_cast<uint32_t>(parameters_.size()); }

    /// RTI Connext chooses a filter by name. Throws UnsupportedError unless it is a built-in one.
    Filter& name(const std::string& name) {
        if (name != rti::topic::sql_filter_name() &&
            name != rti::topic::stringmatch_filter_name()) {
            throw core::UnsupportedError("there is no filter \"" + name +
                                         "\"; use an SQL expression");
        }
        return *this;
    }

    friend bool operator==(const Filter& a, const Filter& b) {
        return a.expression_ == b.expression_ && a.parameters_ == b.parameters_;
    }

private:
    std::string expression_;
    core::StringSeq parameters_;
};

} // namespace dds::topic
