// The monotonic clock as plain nanoseconds, the form in which times are kept in shared memory.
#pragma once

#include <cstdint>
#include <ctime>

namespace baton::base {

inline constexpr std::int64_t microsecond = 1'000;
inline constexpr std::int64_t millisecond = 1'000'000;
inline constexpr std::int64_t second = 1'000'000'000;

[[nodiscard]] inline std::int64_t now(clockid_t clock = CLOCK_MONOTONIC) noexcept {
    timespec time{};
    clock_gettime(clock, &time);
    return time.tv_sec * second + time.tv_nsec;
}

/// Up to a scheduler tick behind now(), at a quarter of its cost.
[[nodiscard]] inline std::int64_t coarse_now() noexcept {
    return now(CLOCK_MONOTONIC_COARSE);
}

} // namespace baton::base
