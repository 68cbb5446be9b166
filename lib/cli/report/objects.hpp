// The ipcs view: a row for each segment and semaphore set.
#pragma once

#include <baton/inspect/snapshot.hpp>
#include <cli/report/table.hpp>

namespace baton::cli::report {

struct ObjectRow {
    sysv::ObjectInfo info;
    bool is_set;
    std::string monitor{};
    std::optional<sysv::Role> role{}; ///< None if it is foreign.
};

/// The monitors' objects, and after them, if asked, all the others.
[[nodiscard]] std::vector<ObjectRow> list_objects(bool with_foreign);
[[nodiscard]] Table object_table(std::span<const ObjectRow> objects);

} // namespace baton::cli::report
