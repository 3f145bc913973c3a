#pragma once

// The samples of a reader's earlier takes. The next one deserializes into them again, so that their
// strings and sequences need no new memory.

#include <atomic>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace vigil::detail {

template <class Sample>
class SampleStorage {
public:
    Sample* reserve(std::size_t count) {
        if (samples_.size() < count) {
            samples_.resize(count);
            sizes_.resize(count);
        }
        used_ = count * sizeof(Sample);
        return samples_.data();
    }

    /// A sample may keep the memory of the largest payload that it ever had.
    void note_size(std::size_t index, std::size_t size) {
        used_ += size;
        if (size > sizes_[index]) {
            bytes_ += size - sizes_[index];
            sizes_[index] = size;
        }
    }

    /// After each take. What a burst needed goes back once many takes have needed much less.
    bool is_worth_keeping() {
        const std::size_t all = samples_.size() * sizeof(Sample);
        const std::size_t kept = bytes_ > all ? bytes_ : all;
        const bool is_wasted = kept > (64U << 10U) && kept / 8 > used_;
        wasteful_takes_ = is_wasted ? wasteful_takes_ + 1 : 0;
        return wasteful_takes_ < 256 && kept <= (samples_.size() <= 2 ? 32U << 20U : 4U << 20U);
    }

private:
    std::vector<Sample> samples_;
    std::vector<std::size_t> sizes_;
    std::size_t bytes_ = 0;
    std::size_t used_ = 0;
    unsigned wasteful_takes_ = 0;
};

class SpareSamples {
public:
    /// A SampleStorage that the application no longer refers to, or a new one.
    template <class Sample>
    std::shared_ptr<void> find() {
        const Claim claim(is_claimed_);
        if (!claim.is_held) {
            return std::make_shared<SampleStorage<Sample>>();
        }
        for (auto& spare : spares_) {
            if (spare.use_count() == 1) {
                std::atomic_thread_fence(std::memory_order_acquire);
                return spare;
            }
        }
        auto made = std::make_shared<SampleStorage<Sample>>();
        // Samples that the application keeps for long must not take up both places.
        spares_[0] = std::exchange(spares_[1], made);
        return made;
    }

    void discard(const void* storage) {
        // If another thread is looking, a later take tries again.
        const Claim claim(is_claimed_);
        for (auto& spare : spares_) {
            if (claim.is_held && spare.get() == storage) {
                spare.reset();
            }
        }
    }

private:
    struct Claim {
        explicit Claim(std::atomic<bool>& claimed)
            : flag(claimed), is_held(!claimed.exchange(true, std::memory_order_acquire)) {}
        Claim(const Claim&) = delete;
        Claim& operator=(const Claim&) = delete;
        ~Claim() {
            if (is_held) {
                flag.store(false, std::memory_order_release);
            }
        }

        std::atomic<bool>& flag;
        const bool is_held;
    };

    std::atomic<bool> is_claimed_{false};
    /// `samples = reader.take()` still holds the last while it makes the next.
    std::shared_ptr<void> spares_[2];
};

} // namespace vigil::detail
