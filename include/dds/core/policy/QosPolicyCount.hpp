#pragma once

#include <dds/core/types.hpp>
#include <vigil/detail/value.hpp>

namespace dds::core::policy {

/// How often one policy has been incompatible.
class QosPolicyCount : public vigil::detail::ValueBase<QosPolicyCount> {
public:
    QosPolicyCount(QosPolicyId policy_id, int32_t count) : policy_id_(policy_id), count_(count) {}

    QosPolicyId policy_id() const { return policy_id_; }
    int32_t count() const { return count_; }

    friend bool operator==(const QosPolicyCount& a, const QosPolicyCount& b) {
        return a.policy_id_ == b.policy_id_ && a.count_ == b.count_;
    }

private:
    QosPolicyId policy_id_;
    int32_t count_;
};

using QosPolicyCountSeq = std::vector<QosPolicyCount>;

} // namespace dds::core::policy
