#pragma once

#include <chrono>
#include <optional>
#include <string>

#include <dds/dds.hpp>

struct Options {
    bool publishes = false;
    uint32_t domain = 0;
    std::string topic;
    int topics = 1;
    /// What a publisher writes, or the only one that a subscriber wants.
    std::string color;
    std::chrono::milliseconds period{};
    /// Zero for no end.
    int iterations = 0;

    dds::core::policy::Partition partition;
    dds::core::policy::Presentation presentation;
    dds::pub::qos::DataWriterQos writer_qos;
    dds::sub::qos::DataReaderQos reader_qos;

    int instances = 1;
    /// Zero for one that grows, up to `size_modulo` if that is set.
    int size = 20;
    int size_modulo = 0;
    int payload_size = 0;
    int writes_in_set = 0;
    bool prints_writes = false;
    /// 'd' disposes the instances at the end, and 'u' unregisters them.
    char final_state = 0;

    std::string filter;
    bool reads = false;
    bool goes_by_instance = true;
};

/// Nothing after printing the help. Throws std::invalid_argument for a bad command line.
std::optional<Options> parse_options(int count, char** arguments);
