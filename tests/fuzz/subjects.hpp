// The monitors whose segments are fuzzed.
#pragma once

#include <functional>
#include <span>
#include <string_view>

namespace fuzz {

struct Subject {
    /// Creates the monitor, and calls `freeze` in the middle of some work on it.
    void (*make)(std::string_view name, const std::function<void()>& freeze);
    /// Opens it and uses it, with nobody else alive and with deadlines. May throw baton::Error.
    void (*use)(std::string_view name);
};

[[nodiscard]] std::span<const Subject> subjects();

} // namespace fuzz
