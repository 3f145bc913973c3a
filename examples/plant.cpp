// A small plant with faults, for `vigil monitor` to show. Each part is a process.
//
//   plant [CELLS]    adds so many production cells, each a process with 22 topics
//
// The logger asks for more than the thermometer offers, the thermometer stalls now and then, and
// the primary controller is killed and started again.

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <functional>
#include <iostream>
#include <system_error>
#include <thread>
#include <vector>

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <dds/dds.hpp>

#include "Plant.hpp"

namespace {

using namespace std::chrono_literals;
using namespace dds::core::policy;
using dds::core::Duration;
using dds::domain::DomainParticipant;
using plant::Command;
using plant::Reading;

constexpr int most_cells = 100;
constexpr int sensors_in_a_cell = 22;
const Deadline thermometer_deadline(Duration::from_millisecs(500));

template <class T, class... Policies>
dds::pub::DataWriter<T> writer_of(const DomainParticipant& participant, const std::string& topic,
                                  const Policies&... policies) {
    dds::pub::qos::DataWriterQos qos;
    (void)(qos << ... << policies);
    return {dds::pub::Publisher(participant), dds::topic::Topic<T>(participant, topic), qos};
}

template <class T, class... Policies>
dds::sub::DataReader<T> reader_of(const DomainParticipant& participant, const std::string& topic,
                                  const Policies&... policies) {
    dds::sub::qos::DataReaderQos qos;
    (void)(qos << ... << policies);
    return {dds::sub::Subscriber(participant), dds::topic::Topic<T>(participant, topic), qos};
}

[[noreturn]] void every(std::chrono::milliseconds period, const std::function<void(int)>& step) {
    for (int count = 0;; count = (count + 1) % 1'000'000) {
        step(count);
        std::this_thread::sleep_for(period);
    }
}

/// The parent joins no domain, so its children can. They end with it.
pid_t start(const std::string& name, const std::function<void(const DomainParticipant&)>& run) {
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child < 0)
        throw std::system_error(errno, std::generic_category(), "cannot start " + name);
    if (child > 0)
        return child;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() == parent)
        run(DomainParticipant(0, dds::domain::qos::DomainParticipantQos() << EntityName(name)));
    std::_Exit(EXIT_FAILURE);
}

pid_t start_controller(const std::string& name, int32_t strength) {
    return start(name, [&](const DomainParticipant& participant) {
        auto temperatures = reader_of<Reading>(participant, "boiler/temperature");
        auto commands = writer_of<Command>(participant, "pump/command", Ownership::Exclusive(),
                                           OwnershipStrength(strength));
        every(10ms, [&](int step) {
            (void)temperatures.take();
            commands.write(Command(1, name, step));
        });
    });
}

void pump(const DomainParticipant& participant) {
    auto commands = reader_of<Command>(participant, "pump/command", Ownership::Exclusive());
    auto temperatures = writer_of<Reading>(participant, "pump/temperature");
    every(200ms, [&](int step) {
        (void)commands.take();
        temperatures.write(Reading(2, 40 + step % 7));
    });
}

void thermometer(const DomainParticipant& participant) {
    auto temperatures = writer_of<Reading>(participant, "boiler/temperature", thermometer_deadline,
                                           Reliability::BestEffort());
    every(100ms, [&](int step) {
        if (step % 200 < 60 || step % 200 >= 90)
            temperatures.write(Reading(1, 80 + step % 20 * 0.25));
    });
}

void logger(const DomainParticipant& participant) {
    auto boiler = reader_of<Reading>(participant, "boiler/temperature", Reliability::Reliable());
    auto pump = reader_of<Reading>(participant, "pump/temperature", Reliability::Reliable());
    every(1s, [&](int) {
        (void)boiler.take();
        (void)pump.take();
    });
}

std::string sensor_topic(int cell, int sensor) {
    return "cells/" + std::to_string(cell) + "/sensor" + std::to_string(sensor);
}

void display(const DomainParticipant& participant, int cells) {
    std::vector readers{reader_of<Reading>(participant, "boiler/temperature", thermometer_deadline),
                        reader_of<Reading>(participant, "pump/temperature")};
    for (int index = 0; index < cells * sensors_in_a_cell; ++index)
        readers.push_back(reader_of<Reading>(
            participant, sensor_topic(index / sensors_in_a_cell, index % sensors_in_a_cell)));
    every(1s, [&](int) {
        for (auto& reader : readers)
            (void)reader.take();
    });
}

void production_cell(const DomainParticipant& participant, int cell) {
    std::vector<dds::pub::DataWriter<Reading>> writers;
    writers.reserve(sensors_in_a_cell);
    for (int sensor = 0; sensor < sensors_in_a_cell; ++sensor)
        writers.push_back(writer_of<Reading>(participant, sensor_topic(cell, sensor)));
    every(1s, [&](int step) {
        for (auto& writer : writers)
            writer.write(Reading(cell, 20 + step % 5));
    });
}

} // namespace

int main(int count, char** arguments) try {
    char* end = nullptr;
    const long cells = count > 1 ? std::strtol(arguments[1], &end, 10) : 0;
    if (count > 2 || (end && *end) || cells < 0 || cells > most_cells) {
        std::cerr << "usage: plant [CELLS], with at most " << most_cells << " cells\n";
        return 2;
    }
    start("pump", pump);
    start("thermometer", thermometer);
    start("logger", logger);
    start("display", [&](const auto& it) { display(it, static_cast<int>(cells)); });
    for (int cell = 0; cell < cells; ++cell)
        start("cell" + std::to_string(cell), [&](const auto& it) { production_cell(it, cell); });
    start_controller("backup", 1);
    for (;;) {
        const pid_t primary = start_controller("primary", 2);
        std::this_thread::sleep_for(8s);
        kill(primary, SIGKILL);
        waitpid(primary, nullptr, 0);
        std::this_thread::sleep_for(12s);
    }
} catch (const std::exception& error) {
    std::cerr << "plant: " << error.what() << '\n';
    return EXIT_FAILURE;
}
