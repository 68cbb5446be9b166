// Snapshots in Prometheus's text format.
#pragma once

#include <cli/report/monitors.hpp>

namespace baton::cli::report {

/// `collected` is how many monitors the caller has removed as garbage so far.
[[nodiscard]] std::string to_metrics(const Survey& survey, std::uint64_t collected);

/// Puts `content` at `path` by renaming a new file, so that a reader sees all of the old or all of
/// the new. Throws Failure with status 74.
void replace_file(const std::string& path, std::string_view content);

} // namespace baton::cli::report
