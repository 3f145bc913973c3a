// What a listener is told of the liveliness of writers.
#pragma once

#include <atomic>

#include "node.hpp"

/// Counts how often the readers of a subscriber lose a writer that they had counted as alive.
class Deaths : dds::sub::NoOpSubscriberListener {
public:
    explicit Deaths(dds::sub::Subscriber subscriber) : subscriber_(std::move(subscriber)) {
        subscriber_.listener(this, dds::core::status::StatusMask::liveliness_changed());
    }
    ~Deaths() override { subscriber_.listener(nullptr, dds::core::status::StatusMask::none()); }

    int count() const { return count_; }

    /// Waits until these are the last counts that it was told.
    void await(int alive, int not_alive) const {
        EVENTUALLY(alive_ == alive && not_alive_ == not_alive);
    }

private:
    void on_liveliness_changed(dds::sub::AnyDataReader& /*reader*/,
                               const dds::core::status::LivelinessChangedStatus& status) override {
        count_ += std::max(0, -status.alive_count_change());
        alive_ = status.alive_count();
        not_alive_ = status.not_alive_count();
    }

    dds::sub::Subscriber subscriber_;
    std::atomic<int> count_{0}, alive_{0}, not_alive_{0};
};
