// Running one scenario: its rounds, the watch for a stall, and the clearing up.
#pragma once

#include "scenario.hpp"

namespace baton::stress {

enum class Verdict : std::uint8_t { passed, unproven, failed };

struct Result {
    Tally tally;
    Verdict verdict = Verdict::passed;
};

/// Prints progress, and whatever goes wrong. Returns early at that, or at a stop signal.
[[nodiscard]] Result run_scenario(const Scenario& scenario, const Settings& settings,
                                  Seconds duration);

} // namespace baton::stress
