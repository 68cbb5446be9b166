// The wait between two rounds of a live report.
#pragma once

#include <baton/base/deadline.hpp>

#include <poll.h>
#include <span>

namespace baton::cli::report {

/// Sleeps until the deadline, a caught stop signal or an event on one of the files. False once a
/// stop signal has come.
[[nodiscard]] bool rest_until(const Deadline& deadline, std::span<pollfd> files = {});

} // namespace baton::cli::report
