#pragma once

#include <dds/domain/DomainParticipant.hpp>

/// Declares, next to a module's `ignore` for one handle, the one for a range of them.
#define VIGIL_DETAIL_IGNORE_RANGE(module)                                                          \
    template <class Iterator>                                                                      \
    void ignore(const dds::domain::DomainParticipant& participant, Iterator begin, Iterator end) { \
        for (; begin != end; ++begin) {                                                            \
            dds::module::ignore(participant, *begin);                                              \
        }                                                                                          \
    }
