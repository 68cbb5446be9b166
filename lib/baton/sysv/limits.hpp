// The kernel's System V limits in this IPC namespace, and how much of each is in use.
#pragma once

#include <cstdint>

namespace baton::sysv {

struct Limits {
    std::uint64_t max_segments;            ///< kernel.shmmni
    std::uint64_t max_segment_bytes;       ///< kernel.shmmax
    std::uint64_t max_pages;               ///< kernel.shmall
    std::uint64_t max_semaphores_per_set;  ///< kernel.sem, first field
    std::uint64_t max_semaphores;          ///< kernel.sem, second field
    std::uint64_t max_operations_per_call; ///< kernel.sem, third field
    std::uint64_t max_sets;                ///< kernel.sem, fourth field

    std::uint64_t segments;
    std::uint64_t pages;
    std::uint64_t semaphores;
    std::uint64_t sets;
};

[[nodiscard]] Limits read_limits();

} // namespace baton::sysv
