// What stands behind the spellings of cyclonedds-cxx, OpenSplice and RTI Connext.

#include <chrono>
#include <sstream>
#include <thread>

#include <dds/topic/ContentFilteredTopic.hpp>
#include <org/eclipse/cyclonedds/core/time.hpp>
#include <org/eclipse/cyclonedds/topic/CDRBlob.hpp>
#include <rti/config/Verbosity.hpp>
#include <vigil/detail/default_domain.hpp>
#include <vigil/detail/instances.hpp>

#include "entity_state.hpp"

namespace vigil::detail {

using dds::core::Entity;
using org::eclipse::cyclonedds::topic::BlobKind;

namespace {

constexpr std::size_t header_size = cdr::detail::header_size;

Blob split(const uint8_t* bytes, std::size_t size, BlobKind kind) {
    Blob::Encoding encoding{};
    std::memcpy(encoding.data(), bytes, header_size);
    return Blob(encoding, kind, {bytes + header_size, bytes + size});
}

void join(const Blob& blob, uint8_t* bytes) {
    std::memcpy(bytes, blob.encoding().data(), header_size);
    std::copy(blob.payload().begin(), blob.payload().end(), bytes + header_size);
}

} // namespace

Blob blob_of(const Entity& reader, Payload payload, bool has_data) {
    if (has_data) {
        return split(payload.data, payload.size, BlobKind::Data);
    }
    const auto key = VIGIL_ENGINE(engine_of(reader).key_only_of({payload.data, payload.size}));
    return split(key.data(), key.size(), BlobKind::KeyOnly);
}

dds::core::ByteSeq sample_of(const Entity& writer, const Blob& blob) {
    dds::core::ByteSeq bytes(header_size + blob.payload().size());
    join(blob, bytes.data());
    if (blob.kind() != BlobKind::KeyOnly) {
        return bytes;
    }
    const auto sample = VIGIL_ENGINE(engine_of(writer).sample_of({bytes.data(), bytes.size()}));
    return {sample.data(), sample.data() + sample.size()};
}

void write_blob(const Entity& writer, const Blob& blob, const dds::core::Time& timestamp) {
    if (blob.kind() != BlobKind::Data) {
        throw dds::core::InvalidArgumentError("write_cdr needs a CDRBlob of the kind Data");
    }
    const std::size_t size = header_size + blob.payload().size();
    SampleRoom room(writer, size);
    join(blob, room.data());
    room.write(writer, size, false, {}, timestamp);
}

void edit_filter_parameter(const dds::core::Reference& filtered, int32_t index,
                           const std::string& item, bool adds) {
    auto parameters = filter_parameters(filtered);
    if (index < 0 || static_cast<std::size_t>(index) >= parameters.size()) {
        throw dds::core::InvalidArgumentError("the filter has no parameter " +
                                              std::to_string(index));
    }
    auto& list = parameters[static_cast<std::size_t>(index)];
    const bool is_quoted = list.size() > 1 && list.front() == '\'' && list.back() == '\'';
    std::istringstream items(is_quoted ? list.substr(1, list.size() - 2) : list);
    std::string edited;
    for (std::string old; std::getline(items, old, ',');) {
        edited += old == item ? "" : ',' + old;
    }
    edited = (adds ? edited + ',' + item : edited).erase(0, 1);
    list = is_quoted ? '\'' + edited + '\'' : edited;
    set_filter_parameters(filtered, std::move(parameters));
}

void flush(const Entity& writer) { VIGIL_ENGINE(engine_of(writer).flush()); }

uint32_t resolve_domain_id(uint32_t id) { return bridge::resolve_domain_id(id); }

int64_t wall_clock() {
    return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

void sleep_for(int64_t nanoseconds) {
    std::this_thread::sleep_for(std::chrono::nanoseconds(nanoseconds));
}

bool follow_connext() noexcept {
    bridge::follow_connext();
    return true;
}

} // namespace vigil::detail

namespace rti::config {

Logger& Logger::instance() {
    static Logger logger;
    return logger;
}

Verbosity Logger::verbosity() const {
    constexpr std::array by_level{Verbosity::SILENT, Verbosity::EXCEPTION, Verbosity::WARNING,
                                  Verbosity::STATUS_LOCAL, Verbosity::STATUS_ALL};
    const Verbosity in_force = by_level.at(vigil::bridge::log_level());
    const bool is_remote = in_force == Verbosity::STATUS_LOCAL && wants_remote_;
    return is_remote ? Verbosity(Verbosity::STATUS_REMOTE) : in_force;
}

void Logger::verbosity(Verbosity verbosity) {
    wants_remote_ = verbosity == Verbosity::STATUS_REMOTE;
    const int level = verbosity >= Verbosity::STATUS_REMOTE ? verbosity - 1 : +verbosity;
    vigil::bridge::set_log_level(static_cast<uint8_t>(level));
}

} // namespace rti::config
