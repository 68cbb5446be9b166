// What the files of this folder share about making System V calls.
#pragma once

#include <baton/base/error.hpp>
#include <baton/sysv/object.hpp>

#include <cerrno>
#include <string_view>
#include <sys/sem.h>
#include <sys/shm.h>

namespace baton::sysv {

/// semctl's fourth argument, which the caller has to declare.
union SemctlArgument {
    int value;
    semid_ds* status;
    unsigned short* values;
    seminfo* limits;
};

/// An id that names nothing gives EINVAL; one that is removed during the call gives EIDRM.
[[nodiscard]] inline bool is_gone(int error) noexcept {
    return error == EINVAL || error == EIDRM;
}

/// Edits what IPC_STAT gave, for IPC_SET.
inline void amend(ipc_perm& permissions, unsigned mode, std::optional<Ownership> whose) noexcept {
    permissions.mode = mode;
    if (!whose) return;
    permissions.uid = whose->owner;
    permissions.gid = whose->group;
}

/// The error for a failed call on an existing object.
[[nodiscard]] Error failure(std::string_view call, int error);

} // namespace baton::sysv
