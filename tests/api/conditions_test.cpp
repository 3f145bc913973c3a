// Conditions, queries, handlers and WaitSets.

#include <functional>

#include <poll.h>

#include "fixture.hpp"

namespace {

using namespace dds::core::cond;
using dds::core::StringSeq;
using dds::sub::Query;
using dds::sub::cond::QueryCondition;
using dds::sub::cond::ReadCondition;
using dds::sub::status::SampleState;
using Seq = WaitSet::ConditionSeq;

class Conditions : public Fixture {
public:
    Writer writer = make_writer();
    Reader reader = make_reader();
    GuardCondition guard;
    WaitSet waitset;
};

TEST_F(Conditions, AWaitSetListsWhatIsAttached) {
    const StatusCondition status(reader);
    waitset.attach_condition(guard).attach_condition(guard) += status;
    EXPECT_TRUE(waitset.conditions() == (Seq{guard, status}));
    waitset -= status;
    EXPECT_TRUE(waitset.detach_condition(guard));
    EXPECT_FALSE(waitset.detach_condition(guard));
    Seq reused{guard};
    EXPECT_TRUE(waitset.conditions(reused).empty());
    EXPECT_ERROR(waitset += null, NullReferenceError, "null");
}

TEST_F(Conditions, WaitReplacesTheListOrThrows) {
    waitset += guard;
    EXPECT_ERROR(waitset.wait(Duration::from_millisecs(1)), TimeoutError, "within 0.001 s");
    EXPECT_ERROR(waitset.dispatch(Duration::zero()), TimeoutError, "within 0 s");
    EXPECT_ERROR(waitset.wait(Duration(-1)), InvalidArgumentError, "timeout is -1 s");
    guard.trigger_value(true);
    Seq triggered{GuardCondition()};
    EXPECT_TRUE(waitset.wait(triggered) == Seq{guard});
    EXPECT_TRUE(waitset.wait(Duration(INT64_MAX)) == Seq{guard});
    EXPECT_TRUE(GuardCondition(triggered[0]).trigger_value());
    EXPECT_ERROR(ReadCondition{triggered[0]}, IllegalOperationError, "GuardCondition");
}

TEST_F(Conditions, HandlersTakeTheirClassABaseOrNothing) {
    std::string calls;
    guard = GuardCondition([&] { calls += 'g'; });
    guard.trigger_value(true);
    writer.write(reading(1, 1));
    waitset += guard;
    waitset += StatusCondition(
        reader, [&](StatusCondition& own) { calls += own.entity() == reader ? 's' : '?'; });
    waitset += ReadCondition(reader, DataState::any(), [&](Condition&) { calls += 'r'; });
    waitset += QueryCondition(reader, "id = %0", {"1"}, DataState::any(),
                              [&](const QueryCondition& own) { calls += *own.begin(); });
    Condition plain = QueryCondition(Query(reader, "id = 1"), DataState::any());
    plain.handler(
        [&, mark = std::make_unique<char>('m')](const ReadCondition&) { calls += *mark; });
    waitset += plain;
    waitset.dispatch();
    EXPECT_THAT(calls, testing::UnorderedElementsAre('g', 's', 'r', '1', 'm'));
}

TEST_F(Conditions, AFunctorObjectKeepsItsStateAndALambdaIsCopied) {
    struct Counter {
        void operator()(const Condition&) { ++calls; }
        int calls = 0;
    } counter;
    guard.handler(counter);
    guard.dispatch();
    guard.trigger_value(true);
    guard.dispatch();
    guard.reset_handler();
    guard.dispatch();
    EXPECT_EQ(counter.calls, 1);

    const auto shared = std::make_shared<int>();
    GuardCondition other;
    {
        auto lambda = [shared] { ++*shared; };
        std::function<void()> function = lambda;
        guard.handler(lambda);
        other.handler(function);
    }
    EXPECT_EQ(shared.use_count(), 3);

    struct Constant {
        void operator()() const { ++*calls; }
        std::shared_ptr<int> calls;
    } constant{shared};
    guard.handler(constant);
    constant.calls.reset();
    guard.dispatch();
    EXPECT_EQ(*shared, 1);
}

TEST_F(Conditions, AHandlerMayReplaceItselfCloseOthersOrThrow) {
    guard.trigger_value(true);
    waitset += guard;
    waitset += StatusCondition(reader, [] { FAIL() << "its reader was closed"; });
    guard.handler([&] {
        guard.handler([] { throw dds::core::Error("second handler"); });
        reader.close();
    });
    waitset.dispatch();
    EXPECT_ERROR(waitset.dispatch(), Error, "second handler");
}

TEST_F(Conditions, AnEntityHasOneStatusCondition) {
    int calls = 0;
    EXPECT_EQ(StatusCondition(reader).enabled_statuses(), StatusMask::all());
    StatusCondition(reader, [&] { ++calls; }).enabled_statuses(StatusMask::subscription_matched());
    StatusCondition again(reader);
    again.dispatch();
    EXPECT_EQ(calls, 1);
    EXPECT_EQ(again.enabled_statuses(), StatusMask::subscription_matched());
    EXPECT_TRUE(again == StatusCondition(reader) && again != StatusCondition(writer));
}

TEST_F(Conditions, KeepTheirEntityOpenAndEndWithIt) {
    const dds::core::WeakReference<Reader> weak = reader;
    waitset += ReadCondition(reader, DataState::any());
    StatusCondition status(reader, [own = reader] { static_cast<void>(own); });
    reader = null;
    EXPECT_EQ(writer.publication_matched_status().current_count(), 1);
    weak.lock().close();
    EXPECT_TRUE(waitset.conditions().empty());
    EXPECT_ERROR(status.trigger_value(), AlreadyClosedError, "closed");
    EXPECT_ERROR(waitset += status, AlreadyClosedError, "closed");
    status = null;
    EXPECT_TRUE(weak.expired());
}

TEST_F(Conditions, AQueryTakesItsParametersLater) {
    writer << reading(1, 10) << reading(2, 20) << reading(3, 30);
    Query query(reader, "value > %0 AND value < %1");
    query.add_parameter("10");
    EXPECT_ERROR(reader.select().content(query).read(), InvalidArgumentError, "%1");
    EXPECT_ERROR(QueryCondition(query, DataState::any()), InvalidArgumentError, "%1");
    query.add_parameter("30");
    EXPECT_EQ(values(reader.select().content(query).read()), Values{20});
    *query.begin() = "0";
    EXPECT_EQ(values(reader.select().content(query).read()), (Values{10, 20}));
    query.expression("value = %1");
    EXPECT_EQ(values(reader.select().content(query).read()), Values{30});
    EXPECT_TRUE(query.parameters_length() == 2 && query.data_reader() == reader);
}

TEST_F(Conditions, ABadQueryNamesItsCauseAndChangesNothing) {
    EXPECT_ERROR(Query(reader, "value >"), InvalidArgumentError, "value >");
    EXPECT_ERROR(Query(reader, "colour = %0"), InvalidArgumentError, "colour");
    EXPECT_ERROR(Query(reader, "label = '\xff'"), InvalidArgumentError, "UTF-8");

    QueryCondition condition(reader, "value > %0", {"1"}, DataState::any());
    const StringSeq word{"many"};
    EXPECT_ERROR(condition.parameters(word.begin(), word.end()), InvalidArgumentError, "many");
    EXPECT_ERROR(condition.expression("value > %1"), InvalidArgumentError, "%1");
    EXPECT_EQ(condition.expression() + *condition.begin(), "value > %01");

    auto other = make_reader();
    EXPECT_ERROR(other.select().content(condition).take(), PreconditionNotMetError, "belongs to");
    EXPECT_ERROR(other.select().content({reader, "id = 1"}).take(), PreconditionNotMetError,
                 "belongs to");
}

TEST_F(Conditions, SelectByTheirOwnStates) {
    writer << reading(1, 10) << reading(2, 20);
    reader.select().max_samples(1).read();
    reader.default_filter_state(SampleState::not_read());
    const ReadCondition seen(reader, SampleState::read());
    EXPECT_EQ(values(reader.select().content(seen).read()), Values{10});
    EXPECT_EQ(seen.state_filter(), DataState(SampleState::read()));

    QueryCondition unseen(reader, "value > %0", {"99"}, SampleState::not_read());
    EXPECT_FALSE(unseen.trigger_value());
    *unseen.begin() = "0";
    EXPECT_TRUE(unseen.trigger_value());
    EXPECT_EQ(values(reader.select().content(unseen).take()), Values{20});
}

TEST_F(Conditions, TheDescriptorIsReadableWhileOneIsTrue) {
    waitset += guard;
    pollfd watched{vigil::file_descriptor(waitset), POLLIN, 0};
    EXPECT_EQ(poll(&watched, 1, 0), 0);
    EXPECT_TRUE(vigil::try_wait(waitset, Duration::from_millisecs(1)).empty());
    guard.trigger_value(true);
    EXPECT_TRUE(vigil::try_wait(waitset) == Seq{guard});
    EXPECT_EQ(poll(&watched, 1, 0), 1);
    guard.trigger_value(false);
    EXPECT_EQ(poll(&watched, 1, 0), 0);
    EXPECT_EQ(vigil::file_descriptor(waitset), watched.fd);
    EXPECT_ERROR(vigil::file_descriptor(null), NullReferenceError, "null");
}

} // namespace
