// What is closed or gone costs nothing, and memory grows in proportion to what is kept.

#include <unistd.h>

#include "support.hpp"

namespace safety {
namespace {

/// Room for the allocator's caches and a table that doubles once more. The quick forms run enough
/// rounds to exceed it with a leak of a hundred bytes each.
constexpr long heap_slack = 64L << 10;

void require_flat(long rounds, const std::function<void(int)>& round, long slack = heap_slack) {
    const auto idle = footprint();
    // Threads end by themselves, a little after their entity has closed.
    const auto settled = [&] {
        await("all threads end", [&] { return footprint().threads <= idle.threads; });
        return footprint();
    };
    int number = 0;
    while (number < std::min(rounds / 4, 300L)) {
        round(number++);
    }
    const auto first = settled();
    auto before = first;
    auto after = first;
    // parking_lot allocates its table when threads first contend, and again when more do. That
    // happens a few times at most, whereas a leak shows in every stretch.
    for (int stretch = 0;
         stretch < 4 && (stretch == 0 || after.heap_bytes - before.heap_bytes >= slack);
         ++stretch) {
        before = after;
        for (long done = 0; done < rounds; ++done) {
            round(number++);
        }
        after = settled();
        // What one round leaves for the next to free varies, whereas a leak only grows.
        for (int more = 0; more < 100 && after.heap_bytes - before.heap_bytes >= slack; ++more) {
            round(number++);
            after = settled();
        }
    }
    std::printf("the heap grew by %ld bytes\n", after.heap_bytes - before.heap_bytes);
    std::fflush(stdout);
    require(after.heap_bytes - before.heap_bytes < slack, "the heap stays flat");
    require(after.descriptors == first.descriptors, "no descriptor is left open");
}

void use_one_of_everything(const DomainParticipant& participant, int round) {
    const std::string name = "topic" + std::to_string(round);
    const Node node(participant, name);
    OnData listener;
    auto writer = node.writer(Deadline(ms(1000)), Liveliness::ManualByParticipant(ms(1000)));
    const dds::topic::ContentFilteredTopic<Item> filtered(node.topic, name + "f",
                                                          dds::topic::Filter("value > 0"));
    Reader reader(node.subscriber, filtered);
    listener.listen_to(reader);
    WaitSet waitset;
    vigil::file_descriptor(waitset);
    StatusCondition condition(writer);
    // A handler that holds its own entity is a cycle, which only `close` can break.
    condition.handler([writer] {});
    waitset += condition;
    waitset += dds::sub::cond::QueryCondition(dds::sub::Query(reader, "id = 1"), DataState::any());
    writer.write(Item(round, 1));
    writer.close();
}

long rounds() { return setting("VIGIL_ROUNDS", 700); }

TEST(Flat, AfterABurstOfLargeSamples) {
    const Node node;
    const dds::topic::Topic<Bulk> topic(node.participant, "bulk");
    dds::pub::DataWriter<Bulk> writer(node.publisher, topic);
    dds::sub::DataReader<Bulk> reader(node.subscriber, topic,
                                      dds::sub::qos::DataReaderQos() << History::KeepAll());
    const auto pass = [&](int takes, uint32_t count, size_t size) {
        for (int take = 0; take < takes; ++take) {
            for (uint32_t sample = 0; sample < count; ++sample) {
                writer.write(Bulk(std::vector<uint8_t>(size)));
            }
            ASSERT_EQ(reader.take().length(), count);
        }
    };
    pass(1, 100, 10);
    const long before = footprint().heap_bytes;
    pass(1, 100, 20'000);
    pass(300, 1, 10);
    EXPECT_LT(footprint().heap_bytes - before, 100 * 20'000 / 4);
}

TEST(Flat, WhileParticipantsComeAndGo) {
    require_flat(rounds(), [](int round) { use_one_of_everything(DomainParticipant(0), round); });
}

TEST(Flat, WhileKeepersOfDurableDataComeAndGo) {
    require_flat(rounds(), [](int round) {
        const Node node;
        node.writer(Durability::Transient()).write(Item(round, 1));
    });
}

TEST(Flat, WhileOneParticipantsEntitiesComeAndGo) {
    const Node node;
    auto mismatched = node.reader(Durability::TransientLocal());
    auto matched = node.reader();
    use_one_of_everything(node.participant, 0);
    require_flat(rounds(), [&](int round) {
        use_one_of_everything(node.participant, round);
        node.writer().write(Item(round, 1));
        matched.take();
    });
}

#if VIGIL_WITH_NETWORK
void use_the_network(int round) {
    use_one_of_everything(local_participant(getpid(), Lane::growth), round);
}

/// Starts the running test again without malloc's caches and arenas, which count as memory in use.
void restart_with_exact_heap() {
    const std::string exact = "glibc.malloc.tcache_count=0:glibc.malloc.arena_max=1";
    const char* present = std::getenv("GLIBC_TUNABLES");
    if (present != nullptr && present == exact) {
        return;
    }
    setenv("GLIBC_TUNABLES", exact.c_str(), 1);
    restart_test();
}

TEST(Flat, WhileTheNetworkIsJoinedAndLeft) {
    const auto body = [] {
        restart_with_exact_heap();
        // Each of a process's first 256 listeners adds an exit handler.
        for (int round = 0; round < 256; ++round) {
            use_one_of_everything(vigil::TestDomain().participant(), round);
        }
        require_flat(std::max(rounds() / 50, 60L), use_the_network, 1024);
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}

TEST(Flat, OnTheNetwork) {
    const auto body = [] {
        const auto lasting = local_participant(getpid(), Lane::growth);
        use_one_of_everything(lasting, 0);
        // The allocator keeps caches for Cyclone's threads, and Cyclone frees what was deleted a
        // little later. So only the long form finds a small leak here.
        require_flat(rounds() / 5, use_the_network, 8 * heap_slack);
    };
    EXPECT_TRUE(exits_with(0, start_child(body)));
}
#endif

TEST(Flat, WhileInstancesComeAndGo) {
    const vigil::TestDomain domain;
    const Node node(domain.participant());
    auto writer = node.writer(Durability::TransientLocal(), Deadline(ms(5)), Lifespan(ms(5)));
    auto taking = node.reader(Deadline(ms(5)), TimeBasedFilter(ms(1)));
    const auto purging = node.reader(ReaderDataLifecycle(ms(1), ms(1)));
    const dds::sub::cond::QueryCondition query(dds::sub::Query(taking, "value > 0"),
                                               DataState::any());
    require_flat(rounds() * 3, [&](int round) {
        writer.write(Item(round, 1));
        writer.unregister_instance(writer.lookup_instance(Item(round, 0)));
        taking.take();
        domain.advance(ms(1));
    });
}

TEST(Growth, TenTimesTheInstancesTakeAboutTenTimesTheMemory) {
    const auto bytes_for = [](int instances) {
        const Node node;
        auto writer = node.writer(Durability::TransientLocal());
        const auto reader = node.reader();
        const long before = footprint().heap_bytes;
        fill(writer, instances);
        return footprint().heap_bytes - before;
    };
    // Tables double, so one size may find them full and the other half empty.
    EXPECT_LT(bytes_for(10'000), 20 * bytes_for(1000));
}

} // namespace
} // namespace safety
