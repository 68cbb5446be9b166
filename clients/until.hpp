// What -n and -w mean to a command that a daemon answers.
#pragma once

#include <baton/monitors/service.hpp>

namespace baton::cli {

/// -w limits the whole call. No call takes no time, so -n only refuses to queue.
[[nodiscard]] inline Until scope_of(const Deadline& fresh) noexcept {
    return fresh.passed() ? Until::accepted : Until::answered;
}

} // namespace baton::cli
