#include <vigil/process.hpp>

#include "engine.hpp"

namespace vigil {
namespace {

class Hook final : public bridge::Hook {
public:
    using Function = std::function<void(LogLevel, std::string_view)>;

    explicit Hook(Function function) : function_(std::move(function)) {}

    bool call(uint8_t level, rust::Str text) const noexcept override {
        try {
            function_(static_cast<LogLevel>(level), {text.data(), text.size()});
            return true;
        } catch (const std::exception& failure) {
            bridge::log_error(std::string("a hook threw: ") + failure.what());
        } catch (...) {
            bridge::log_error("a hook threw");
        }
        return false;
    }

private:
    Function function_;
};

} // namespace

void set_log_hook(std::function<void(LogLevel, std::string_view)> hook) {
    VIGIL_ENGINE(bridge::set_log_hook(hook ? std::make_unique<Hook>(std::move(hook)) : nullptr));
}

void set_thread_hook(std::function<void(std::string_view)> hook) {
    std::unique_ptr<Hook> adapter;
    if (hook) {
        adapter = std::make_unique<Hook>(
            [hook = std::move(hook)](LogLevel, std::string_view name) { hook(name); });
    }
    VIGIL_ENGINE(bridge::set_thread_hook(std::move(adapter)));
}

} // namespace vigil
