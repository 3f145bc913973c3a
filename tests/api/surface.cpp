// Never run: it instantiates every template, for each compiler and standard to find fault with.

// Programs have macros with the names of enumerators of the dynamic types.
#define FINAL final
#define STRING_TYPE 1
#include <sys/mman.h>

#include <org/opensplice/topic/TopicTraits.hpp>
#include <org/opensplice/topic/qos/TopicQosConst.hpp>
#include <vigil/vigil.hpp>

#include "Types.hpp"

using api::Reading;
using Reader = dds::sub::DataReader<Reading>;
using Writer = dds::pub::DataWriter<Reading>;

template class dds::core::WeakReference<Reader>;
template class dds::core::optional<int>;
template class dds::pub::DataWriter<Reading>;
template class dds::pub::DataWriter<dds::core::KeyedBytesTopicType>;
template class dds::pub::NoOpDataWriterListener<Reading>;
template class dds::sub::DataReader<Reading>;
template class dds::sub::DataReader<dds::core::StringTopicType>;
template class dds::sub::DataReader<dds::topic::PublicationBuiltinTopicData>;
template class dds::sub::NoOpDataReaderListener<Reading>;
template class dds::sub::Sample<Reading>;
template class dds::sub::SharedSamples<Reading>;
template class dds::topic::ContentFilteredTopic<Reading>;
template class dds::topic::NoOpTopicListener<Reading>;
template class dds::topic::Topic<Reading>;
template class dds::topic::TopicInstance<Reading>;
template class org::eclipse::cyclonedds::topic::TopicTraits<Reading>;
template class org::opensplice::topic::TopicTraits<Reading>;
template class vigil::detail::ArrayIterator<Reading>;
template class vigil::detail::VendorWriter<Reading>;

REGISTER_TOPIC_TYPE(Reading)

// A handle is one shared pointer, and converts only where that can succeed.
static_assert(sizeof(Reader) == sizeof(std::shared_ptr<void>));
static_assert(sizeof(dds::sub::cond::QueryCondition) == sizeof(std::shared_ptr<void>));
static_assert(std::is_nothrow_move_constructible_v<Reader>);
static_assert(std::is_convertible_v<dds::core::Entity, Reader>);
static_assert(std::is_convertible_v<dds::topic::Topic<Reading>, dds::topic::TopicDescription>);
static_assert(std::is_convertible_v<dds::sub::cond::QueryCondition, dds::sub::Query>);
static_assert(!std::is_convertible_v<Writer, Reader>);
static_assert(!std::is_convertible_v<dds::sub::DataReader<api::Other>, Reader>);
static_assert(!std::is_convertible_v<dds::sub::status::ViewState, dds::sub::status::SampleState>);
static_assert(!dds::topic::is_topic_type<int>::value);

// An application's own printer wins over the library's.
std::ostream& operator<<(std::ostream& stream, const dds::core::Duration& duration) {
    return stream << duration.to_secs();
}

namespace {

// C++20 also tries each comparison reversed, which can make it ambiguous.
template <class... Values>
bool compare(const Values&... values) {
    return ((values == Values(values) && !(values != Values(values))) && ...);
}

} // namespace

bool use(Reader reader, const Writer& writer, const dds::sub::cond::QueryCondition& condition) {
    using namespace dds::core::policy;
    auto samples = reader.select().content(condition).take();
    const auto info = samples.begin()->info();
    const LivelinessKind kind = Liveliness().kind();
    const dds::core::optional<int> number;
    std::cout << dds::core::Duration() << info;
    return compare(reader, condition, reader.qos(), writer.qos(), Deadline(), UserData(), History(),
                   ResourceLimits(), reader.subscription_matched_status(),
                   writer.offered_incompatible_qos_status(), reader.status_changes(), info,
                   info.state(), info.state().view_state(), info.timestamp(),
                   info.instance_handle(), *samples.begin(), samples.begin(), kind,
                   dds::topic::TopicBuiltinTopicData(), dds::core::optional<int>()) &&
           number == 1 && 1 != number && number == std::nullopt && number < 2 &&
           number == std::optional<int>() && std::optional<int>() != number &&
           reader != dds::core::null && dds::core::null != writer &&
           condition == dds::core::cond::Condition(condition) &&
           info.instance_handle() != dds::core::null && kind == LivelinessKind::AUTOMATIC;
}
