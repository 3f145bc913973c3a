#pragma once

#include <dds/pub/AnyDataWriter.hpp>
#include <dds/sub/AnyDataReader.hpp>

namespace vigil {

/// One reason why a writer and a reader do not match.
struct Cause {
    enum class Kind {
        /// An incompatible policy, or partitions that have no name in common.
        policy,
        type_name,
        keyedness,
        /// One side's participant ignores the other side.
        ignored,
        /// The types have one name, but the reader's cannot take the writer's samples.
        type,
        /// DDS Security keeps the peer out. Only the peer's value is given, and says why. As its
        /// endpoints may be unknown, the peer may be a whole participant, and has no handle.
        security,
    };

    Kind kind;
    /// As `dds::core::policy::policy_id`, or 0 where the cause is no policy.
    dds::core::policy::QosPolicyId policy_id;
    /// What differs, in words: "LIVELINESS", "type name".
    std::string subject;
    /// The writer's value.
    std::string offered;
    /// The reader's value.
    std::string requested;
    /// The smallest change that removes this cause.
    std::string fix;
};

/// An endpoint on the same topic that does not match, and why.
class Mismatch {
public:
    Mismatch(dds::core::InstanceHandle peer_handle, std::string guid, std::vector<Cause> reasons,
             std::string text)
        : peer(peer_handle), peer_guid(std::move(guid)), causes(std::move(reasons)),
          text_(std::move(text)) {}

    /// The peer's `instance_handle()`, which is also its instance in the built-in topics.
    dds::core::InstanceHandle peer;
    /// The peer's identity in every process, as `vigil ls` prints it.
    std::string peer_guid;
    std::vector<Cause> causes;

    /// Names the peer, and gives both values and the fix for each cause.
    const std::string& text() const { return text_; }

private:
    std::string text_;
};

/// One entry for each known writer on the reader's topic that does not match it.
std::vector<Mismatch> explain(const dds::sub::AnyDataReader& reader);

/// One entry for each known reader on the writer's topic that does not match it.
std::vector<Mismatch> explain(const dds::pub::AnyDataWriter& writer);

} // namespace vigil
