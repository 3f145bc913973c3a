// Samples that are built and read in place.
#include <vigil/in_place.hpp>

#include "InPlace.hpp"
#include "ways.hpp"

namespace {

using namespace shapes; // NOLINT(google-build-using-namespace)

CONFORMANCE_SUITE(InPlace);

/// Runs `write` in the other party. `check` gets one reader for a copy and one for reading in
/// place, once each has `count` samples.
template <class T, class Write, class Check>
void exchange(const Way& way, uint32_t count, Write write, Check check) {
    Party party(way, [&](const Line& test) {
        BasicNode<T> node;
        auto writer = node.writer();
        await_readers(writer, 2);
        write(writer);
        writer.wait_for_acknowledgments(long_enough());
        test.meet();
    });
    dds::sub::LoanedSamples<T> copies;
    vigil::InPlaceSamples<T> samples;
    {
        BasicNode<T> node;
        auto copying = node.reader();
        auto looking = node.reader();
        EVENTUALLY(copying.read().length() == count && samples.read(looking).length() == count);
        copies = copying.take();
        EXPECT_EQ(samples.take(looking.select().max_samples(count)).length(), count);
        EXPECT_EQ(looking.read().length(), 0U);
        party.meet();
        party.finish();
    }
    // Both outlive their readers and their writer.
    for (uint32_t at = 0; at < count; ++at)
        check(at, copies.begin()[at].data(), samples.begin()[at]);
}

template <class Item>
std::vector<Item> all_of(vigil::Span<const Item> items) {
    return {items.begin(), items.end()};
}

std::vector<uint8_t> pattern(size_t size, unsigned seed) {
    std::vector<uint8_t> bytes(size);
    for (size_t at = 0; at < size; ++at)
        bytes[at] = static_cast<uint8_t>(at * 7 + at / 251 + seed);
    return bytes;
}

template <class Item>
void fill(vigil::Span<Item> place, const std::vector<Item>& items) {
    ASSERT_EQ(place.size(), items.size());
    std::copy(items.begin(), items.end(), place.begin());
}

std::vector<Point> points(size_t count) {
    std::vector<Point> all;
    for (size_t at = 0; at < count; ++at)
        all.emplace_back(static_cast<float>(at), 2.F, 3.F, static_cast<uint8_t>(at));
    return all;
}

TEST_P(InPlace, ImagesOfEverySizeArriveWhole) {
    const std::vector<size_t> sizes{0, 1, 7, 32, 509, 4001, 16385, 1 << 20, 1 << 20, 3};
    // The last title is set after the pixels were placed, and so moves them.
    const auto title = [](uint32_t at) { return std::string(at == 8 ? 100 : at, 't'); };
    const auto write = [&](auto& writer) {
        vigil::Draft draft(writer);
        for (uint32_t at = 0; at < sizes.size(); ++at) {
            draft->title(std::string(at, 't'));
            fill(draft.place(draft->pixels(), sizes[at]), pattern(sizes[at], at));
            draft->title(title(at));
            draft->checksum(static_cast<int>(at));
            draft.write();
        }
    };
    exchange<Image>(GetParam(), 10, write, [&](uint32_t at, const Image& copy, const auto& sample) {
        EXPECT_TRUE(copy == Image(0, title(at), pattern(sizes[at], at), static_cast<int>(at)))
            << at;
        EXPECT_TRUE(all_of(sample.view(sample.data().pixels())) == copy.pixels()) << at;
        EXPECT_THAT(sample.data().pixels(), IsEmpty());
        EXPECT_EQ(sample.data().title(), title(at));
    });
}

TEST_P(InPlace, SequencesOfStructsLieInPlaceWhereTheirLayoutAllows) {
    const auto cloud = [](uint32_t at) {
        return Cloud(points(at * 3000 + 1), 9, {1.5, 2.5}, {{1, true}, {2, false}}, {{1, 2}, {3}},
                     {4});
    };
    const auto write = [&](auto& writer) {
        vigil::Draft draft(writer);
        EXPECT_THROW(draft.place(draft->bounded(), 5), dds::core::InvalidArgumentError);
        std::vector<double> foreign;
        EXPECT_THROW(draft.place(foreign, 1), dds::core::InvalidArgumentError);
        EXPECT_THROW(draft.place(draft->times(), SIZE_MAX / 8 + 2),
                     dds::core::InvalidArgumentError);
        for (uint32_t at = 0; at < 3; ++at) {
            const Cloud wanted = cloud(at);
            draft->after(9);
            draft->rows(wanted.rows());
            draft->bounded({4});
            const auto [first, second, third] =
                draft.place_all(std::pair(&draft->points(), wanted.points().size()),
                                std::pair(&draft->times(), 2), std::pair(&draft->flagged(), 2));
            fill(first, wanted.points());
            fill(second, wanted.times());
            fill(third, wanted.flagged());
            EXPECT_THAT(draft->points(), IsEmpty());
            draft.write();
        }
    };
    exchange<Cloud>(GetParam(), 3, write, [&](uint32_t at, const Cloud& copy, const auto& sample) {
        const Cloud& data = sample.data();
        EXPECT_TRUE(copy == cloud(at)) << at;
        EXPECT_TRUE(data.points().empty() && data.times().empty());
        EXPECT_TRUE(Cloud(all_of(sample.view(data.points())), data.after(),
                          all_of(sample.view(data.times())), all_of(sample.view(data.flagged())),
                          data.rows(), all_of(sample.view(data.bounded()))) == copy);
    });
}

TEST_P(InPlace, AMutableTypeWorksWhetherOrNotItsNumbersAreAligned) {
    const auto changing = [](uint32_t at) {
        return Changing(1, std::vector<double>(5000, 0.5), points(at + 1), pattern(at + 20000, at));
    };
    const auto write = [&](auto& writer) {
        vigil::Draft draft(writer);
        for (uint32_t at = 0; at < 2; ++at) {
            const Changing wanted = changing(at);
            draft->value(1);
            const auto [times, spots, extra] = draft.place_all(
                std::pair(&draft->times(), 5000), std::pair(&draft->points(), at + 1),
                std::pair(&draft->extra().emplace(), at + 20000));
            fill(times, wanted.times());
            fill(spots, wanted.points());
            fill(extra, *wanted.extra());
            draft.write();
        }
    };
    exchange<Changing>(GetParam(), 2, write,
                       [&](uint32_t at, const auto& copy, const auto& sample) {
                           const Changing& data = sample.data();
                           EXPECT_TRUE(copy == changing(at)) << at;
                           EXPECT_TRUE(Changing(data.value(), all_of(sample.view(data.times())),
                                                all_of(sample.view(data.points())),
                                                all_of(sample.view(*data.extra()))) == copy);
                       });
}

TEST_P(InPlace, ALoanedSampleIsWrittenOrReturned) {
    const auto write = [&](auto& writer) {
        EXPECT_TRUE(writer.delegate()->is_loan_supported());
        Frame& unused = writer.delegate()->loan_sample();
        for (uint32_t at = 0; at < 3; ++at) {
            Frame& frame = writer.delegate()->loan_sample();
            EXPECT_EQ(frame.exposure(), 0.0);
            const auto pixels = pattern(frame.pixels().size(), at);
            std::copy(pixels.begin(), pixels.end(), frame.pixels().begin());
            frame.exposure(at);
            const int no_enumerator = 7;
            std::memcpy(&frame.encoding(), &no_enumerator, sizeof no_enumerator);
            EXPECT_THROW(writer.write(frame), dds::core::InvalidArgumentError);
            frame.encoding(Encoding::COLOUR);
            writer.write(frame);
        }
        writer->return_loan(unused);
        EXPECT_THROW(writer->return_loan(unused), dds::core::PreconditionNotMetError);
    };
    exchange<Frame>(GetParam(), 3, write, [&](uint32_t at, const Frame& copy, const auto& sample) {
        const auto pixels = pattern(copy.pixels().size(), at);
        EXPECT_TRUE(std::equal(pixels.begin(), pixels.end(), copy.pixels().begin()));
        EXPECT_EQ(copy.exposure(), at);
        EXPECT_EQ(copy.encoding(), Encoding::COLOUR);
        EXPECT_TRUE(sample.data() == copy);
    });
}

TEST_P(InPlace, APlainTypeWithAnotherLayoutIsCopiedAndOthersAreRefused) {
    const Uneven wanted(Point(1, 2, 3, 4), 5);
    const auto write = [&](auto& writer) {
        writer.write(writer->loan_sample() = wanted);
        BasicNode<Image> node;
        EXPECT_THROW(node.on("images").writer()->loan_sample(), dds::core::UnsupportedError);
    };
    exchange<Uneven>(GetParam(), 1, write, [&](uint32_t, const Uneven& copy, const auto& sample) {
        EXPECT_EQ(copy, wanted);
        EXPECT_EQ(sample.data(), wanted);
    });
}

} // namespace
