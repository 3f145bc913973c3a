#pragma once

#include <dds/topic/Filter.hpp>
#include <dds/topic/Topic.hpp>

namespace vigil::detail {

Adopted create_filtered_topic(const dds::topic::AnyTopic& topic, const std::string& name,
                              const dds::topic::Filter& filter);
const std::string& filter_expression(const dds::core::Reference& filtered);
dds::core::StringSeq filter_parameters(const dds::core::Reference& filtered);
void set_filter_parameters(const dds::core::Reference& filtered, dds::core::StringSeq parameters);
/// Adds an item to a parameter that is a list between commas, or removes it.
void edit_filter_parameter(const dds::core::Reference& filtered, int32_t index,
                           const std::string& item, bool adds);
Adopted related_topic(const dds::core::Reference& filtered);

} // namespace vigil::detail

namespace dds::topic {

/// The part of a topic that passes a filter. Its readers never see the other samples.
template <class T>
class ContentFilteredTopic : public TopicDescription {
    VIGIL_DETAIL_HANDLE(ContentFilteredTopic, TopicDescription, vigil::detail::kind::filtered_topic,
                        T)

    using DataType = T;

    ContentFilteredTopic(const Topic<T>& topic, const std::string& name, const Filter& filter)
        : TopicDescription(vigil::detail::create_filtered_topic(topic, name, filter)) {}

    const std::string& filter_expression() const { return vigil::detail::filter_expression(*this); }

    core::StringSeq filter_parameters() const { return vigil::detail::filter_parameters(*this); }

    /// Applies to the samples that arrive from now on.
    template <class Iterator>
    void filter_parameters(Iterator begin, Iterator end) {
        vigil::detail::set_filter_parameters(*this, core::StringSeq(begin, end));
    }

    /// As in RTI Connext, for the patterns of MATCH.
    void append_to_expression_parameter(int32_t index, const std::string& pattern) {
        vigil::detail::edit_filter_parameter(*this, index, pattern, true);
    }
    void remove_from_expression_parameter(int32_t index, const std::string& pattern) {
        vigil::detail::edit_filter_parameter(*this, index, pattern, false);
    }

    const Topic<T> topic() const { return Topic<T>(vigil::detail::related_topic(*this)); }
};

} // namespace dds::topic
