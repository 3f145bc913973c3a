#pragma once

#include <dds/pub/Publisher.hpp>
#include <vigil/detail/scope.hpp>

namespace dds::pub {

/// While this lives, the publisher holds back what its writers write.
class SuspendedPublication {
public:
    explicit SuspendedPublication(const Publisher& publisher)
        : scope_(publisher, vigil::detail::Scope::Kind::suspension) {}

    /// Resumes early. A second call does nothing.
    void resume() { scope_.end(); }

private:
    vigil::detail::Scope scope_;
};

} // namespace dds::pub
