// systemd-logind's RemoveIPC, which deletes a user's System V objects at the last logout.
#pragma once

#include <string>
#include <sys/types.h>

namespace baton::cli::report {

struct RemoveIpc {
    bool threatens;
    std::string reason; ///< Why it does, or why not.
};

/// Judged from logind's files under `root`.
[[nodiscard]] RemoveIpc remove_ipc_for(uid_t user, const std::string& root = {});

} // namespace baton::cli::report
