#include <baton/sysv/limits.hpp>

#include <baton/sysv/calls.hpp>

namespace baton::sysv {

Limits read_limits() {
    shminfo segment_limits{};
    shm_info segment_use{};
    if (shmctl(0, IPC_INFO, reinterpret_cast<shmid_ds*>(&segment_limits)) < 0 ||
        shmctl(0, SHM_INFO, reinterpret_cast<shmid_ds*>(&segment_use)) < 0) {
        throw failure("shmctl(IPC_INFO)", errno);
    }
    seminfo set_limits{};
    seminfo set_use{}; // SEM_INFO reuses two fields: semusz counts sets, semaem semaphores.
    if (semctl(0, 0, IPC_INFO, SemctlArgument{.limits = &set_limits}) < 0 ||
        semctl(0, 0, SEM_INFO, SemctlArgument{.limits = &set_use}) < 0) {
        throw failure("semctl(IPC_INFO)", errno);
    }
    const auto wide = [](int count) { return static_cast<std::uint64_t>(count); };
    return {.max_segments = segment_limits.shmmni,
            .max_segment_bytes = segment_limits.shmmax,
            .max_pages = segment_limits.shmall,
            .max_semaphores_per_set = wide(set_limits.semmsl),
            .max_semaphores = wide(set_limits.semmns),
            .max_operations_per_call = wide(set_limits.semopm),
            .max_sets = wide(set_limits.semmni),
            .segments = wide(segment_use.used_ids),
            .pages = segment_use.shm_tot,
            .semaphores = wide(set_use.semaem),
            .sets = wide(set_use.semusz)};
}

} // namespace baton::sysv
