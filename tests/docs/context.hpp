// What a fragment of code in the manual may use without declaring it.
#pragma once

#include <chrono>
#include <iostream>
#include <string>
#include <thread>
#include <vector>

#include <vigil/vigil.hpp>

#include "Reading.hpp"

extern dds::domain::DomainParticipant participant;
extern dds::pub::Publisher publisher;
extern dds::sub::Subscriber subscriber;
extern dds::topic::Topic<Reading> topic;
extern dds::pub::DataWriter<Reading> writer;
extern dds::sub::DataReader<Reading> reader;
extern dds::core::cond::WaitSet waitset;
extern Reading sample;
