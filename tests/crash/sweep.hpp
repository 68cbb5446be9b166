// Kills the actors of a scene at their crash points, one play for each, and then kills whoever
// recovers at each of its own.
#pragma once

#include "stage.hpp"

namespace crash {

struct Tally {
    std::uint64_t steps = 0;           ///< Instructions single-stepped.
    std::uint64_t points = 0;          ///< Crash points of those in the spotlight.
    std::uint64_t wrecks = 0;          ///< Distinct outlines that deaths at those points left.
    std::uint64_t recovery_points = 0; ///< Crash points of those who recovered.
    std::uint64_t plays = 0;
    std::uint64_t kills = 0;
};

enum class Extent : std::uint8_t {
    sample,       ///< A seeded share of the crash points of both sorts.
    first_deaths, ///< All of the first sort, and a share of the second.
    full,
};

/// Throws at the first play that fails, and says which it was.
Tally sweep(const Scene& scene, Extent extent, unsigned seed);

} // namespace crash
