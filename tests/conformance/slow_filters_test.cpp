// A filter that takes long on one topic leaves the other topics alone.
#include <ctime>
#include <future>
#include <utility>

#include "deaths.hpp"
#include "repeater.hpp"
#include "ways.hpp"

namespace {

CONFORMANCE_SUITE(TimelyTopics);

constexpr auto lease = 500ms;
constexpr auto slow = 3 * lease;

const char* const expression = "label LIKE %0 OR value = 1";
using Parameters = std::vector<std::string>;

/// The pattern nearly matches it at every place, so the time grows with the pattern's length.
Reading haystack() { return {0, 0, std::string(200'000, 'a')}; }

Parameters near_miss(size_t length) {
    std::string pattern = "%";
    while (pattern.size() < length)
        pattern += "a_";
    return {pattern + "b%"};
}

std::vector<int> query(Reader& reader, const Parameters& parameters) {
    return values(reader.select().content(dds::sub::Query(reader, expression, parameters)).read());
}

/// Parameters with which the haystack takes `slow` of this machine's processor time.
Parameters slow_parameters() {
    Node node;
    auto reader = node.on("trial").reader();
    auto writer = node.writer();
    writer.write(haystack());
    constexpr size_t longest = 100'000;
    size_t length = 4;
    std::chrono::duration<double> took{};
    while (took < slow / 20 && length < longest) {
        length *= 2;
        const auto start = std::clock();
        EXPECT_THAT(query(reader, near_miss(length)), IsEmpty());
        took = 1s * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    }
    return near_miss(
        std::min(longest, static_cast<size_t>(slow / took * static_cast<double>(length))));
}

/// Writes the haystack, the value 1 and then more. On another topic it ticks, and holds a lease.
void write_both_topics(const Line& test) {
    test.meet();
    Node node;
    auto searched = node.writer();
    auto ticker = node.on("other").writer();
    const auto idle = node.writer(Liveliness::Automatic(ms(lease.count())));
    await_readers(searched);
    const Repeater ticking(10ms, [&] { write_range(ticker, 0, 1); });
    test.meet();
    searched.write(haystack());
    write_range(searched, 1, 2);
    const Repeater writing(10ms, [&] { write_range(searched, 2, 3); });
    test.meet();
}

/// Makes a reader, and yields a function that returns once its filter has found the value 1.
using Search = std::function<std::function<void()>(Node&, const Parameters&)>;

void expect_the_other_topic_to_go_on(const Way& way, const Search& prepare) {
    Party peer(way, write_both_topics);
    Node node;
    const auto search = prepare(node, slow_parameters());
    Node bystander;
    const Deaths deaths(bystander.subscriber);
    auto ticks = bystander.on("other").reader();
    peer.meet();
    deaths.await(2, 0);
    take(ticks, 1);
    peer.meet();
    auto last_tick = Clock::now();
    auto searching = std::async(std::launch::async, search);
    Clock::duration longest_silence{};
    for (bool is_over = false; !is_over;) {
        is_over = searching.wait_for(0s) == std::future_status::ready;
        take(ticks, 1);
        const auto now = Clock::now();
        longest_silence = std::max(longest_silence, now - std::exchange(last_tick, now));
    }
    searching.get();
    EXPECT_LT(longest_silence / 1ms, slow / 2ms);
    deaths.await(2, 0);
    EXPECT_EQ(deaths.count(), 0);
    peer.meet();
    peer.finish();
}

TEST_P(TimelyTopics, GoOnBesideASlowQuery) {
    expect_the_other_topic_to_go_on(GetParam(), [](Node& node, const Parameters& parameters) {
        return [reader = node.reader(), parameters]() mutable {
            EVENTUALLY(reader.read().length() >= 2);
            EXPECT_THAT(query(reader, parameters), ElementsAre(1));
        };
    });
}

TEST_P(TimelyTopics, GoOnBesideASlowQueryCondition) {
    expect_the_other_topic_to_go_on(GetParam(), [](Node& node, const Parameters& parameters) {
        const auto reader = node.reader();
        const dds::sub::cond::QueryCondition condition(
            dds::sub::Query(reader, expression, parameters), dds::sub::status::DataState::any());
        return [reader, condition] { EVENTUALLY(condition.trigger_value()); };
    });
}

TEST_P(TimelyTopics, GoOnBesideASlowContentFilteredTopic) {
    expect_the_other_topic_to_go_on(GetParam(), [](Node& node, const Parameters& parameters) {
        const dds::topic::ContentFilteredTopic<Reading> filtered(
            node.topic, "filtered", dds::topic::Filter(expression, parameters));
        dds::sub::qos::DataReaderQos qos;
        qos << Reliability::Reliable() << History::KeepAll();
        return [reader = Reader(node.subscriber, filtered, qos)]() mutable {
            EXPECT_THAT(take(reader, 1), ElementsAre(1));
        };
    });
}

} // namespace
