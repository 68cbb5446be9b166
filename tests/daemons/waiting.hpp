// Commands that come to a monitor in a known order.
#pragma once

#include <monitors/line.hpp>
#include <support/command.hpp>
#include <support/sandbox.hpp>

#include <csignal>

namespace test {

/// Starts a command on the monitor that is its third word, and returns once it waits there.
[[nodiscard]] inline Command waiting(const Arguments& arguments, const std::string& input = {}) {
    Command command{arguments, input};
    await_waiting(arguments.at(2), command);
    return command;
}

/// Returns once a daemon has logged `text`.
inline void await_log(const Command& daemon, std::string_view text) {
    expect(eventually([&] { return contains(daemon.err(), text); }), "the daemon logs it");
}

[[nodiscard]] inline Result terminate(Command& daemon) {
    daemon.signal(SIGTERM);
    return daemon.finish();
}

/// Whether a command failed with that status, nothing on stdout, and one line that has `cause`.
[[nodiscard]] inline bool refused(const Result& result, int status, std::string_view cause) {
    return result.status == status && result.out.empty() && contains(result.err, cause) &&
           std::ranges::count(result.err, '\n') == 1;
}

} // namespace test
