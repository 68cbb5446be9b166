// Plays a scene once: gives out the turns, moves the clock, and kills where it is told to.
#pragma once

#include "actor.hpp"
#include "tracee.hpp"

#include <memory>
#include <vector>

namespace crash {

struct Role {
    std::int64_t cue; ///< The tick at which its process starts.
    Script script;
};

struct Scene {
    std::string title;
    std::vector<Role> cast;
    /// One more actor, who comes when nothing else can happen and is never killed. All must have
    /// ended when it has.
    Script epilogue;
};

/// Where an actor can be killed. A kill's outcome depends only on what the victim leaves in shared
/// memory and in the kernel, so the steps from one change to the next are a single crash point.
struct CrashPoint {
    ActorId victim;
    unsigned turn; ///< Counted over all actors.
    Place place;
};

struct Plan {
    std::vector<CrashPoint> kills{}; ///< In the order of their turns.
    /// A victim is only stopped at its crash point, and killed when the others can go no further.
    bool stop_first = false;
    /// With no kills, find the crash points of those in the spotlight. With some, find those of
    /// everyone who runs between the last kill and the end of the recovery.
    bool survey = false;
};

struct Report {
    std::vector<CrashPoint> points; ///< What a survey found,
    std::uint64_t steps = 0;        ///< and how many instructions it took.
    std::string wreck;              ///< Audit::outline() just after the kill, if there is just one.
};

/// Processes whose scripts have ended, which spare the next play a fork. They know only the scenes
/// that existed when they were forked.
using Company = std::vector<std::unique_ptr<Tracee>>;

/// Throws if a check fails. Leaves no IPC object in either case.
Report play(const Scene& scene, const Plan& plan, Company& company);

} // namespace crash
