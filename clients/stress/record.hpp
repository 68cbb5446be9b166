// The checker's own record: anonymous shared memory, of which Baton knows nothing.
//
// A worker may be killed or stopped between any two instructions, so the record has no locks and
// every entry is one atomic word. One rule keeps its checks from ever crying wolf: a worker is
// struck off here *before* it is killed. A mark left by somebody who is still on the roll is
// therefore that of a living process, which Baton must not have robbed.
#pragma once

#include "settings.hpp"

#include <baton/base/text.hpp>

#include <atomic>
#include <memory>

namespace baton::stress {

[[nodiscard]] std::shared_ptr<void> map_zeros(std::size_t bytes);

/// A T of all zero bits that forked children share. Pages that nobody touches cost nothing.
template <class T>
class Mapped {
public:
    T& operator*() const noexcept { return *static_cast<T*>(memory_.get()); }
    T* operator->() const noexcept { return &**this; }

private:
    std::shared_ptr<void> memory_ = map_zeros(sizeof(T));
};

/// One process: its place in the crew, and how many have had that place before. Never 0.
using WorkerId = std::uint32_t;
inline constexpr unsigned places = Settings::max_procs + 1;

/// Stands for something that one worker at a time may have, and names who has it.
using Mark = std::atomic<WorkerId>;

/// What is counted. Those from `timeouts` on are the rare paths that a scenario may insist on.
enum class Event : std::uint8_t {
    operations,
    kills,
    stops,
    recoveries,
    violations,
    arrivals,
    ambushes,
    timeouts,
    waits,
    rollbacks,
    returns,
    removals,
};

inline constexpr std::array<std::string_view, 12> event_names{
    "operations", "kills",     "stops", "recoveries", "violations", "arrivals",
    "ambushes",   "time-outs", "waits", "rollbacks",  "returns",    "removals"};

template <class Number>
struct Counters {
    std::array<Number, event_names.size()> numbers{};

    Number& operator[](Event event) noexcept { return numbers[static_cast<std::size_t>(event)]; }
    std::uint64_t operator[](Event event) const noexcept {
        return numbers[static_cast<std::size_t>(event)];
    }
    template <class Other>
    Counters& operator+=(const Counters<Other>& other) noexcept {
        for (std::size_t index = 0; index < numbers.size(); ++index) {
            numbers[index] += other.numbers[index];
        }
        return *this;
    }
};
using Tally = Counters<std::uint64_t>;

struct Record {
    struct alignas(128) Place {
        std::atomic<WorkerId> living; ///< 0 once its worker is struck off.
        WorkerId hired;               ///< How many have had the place. Only the supervisor uses it.
        Counters<std::atomic<std::uint64_t>> counts;
    };
    using Text = base::FixedText<400>;

    alignas(128) std::atomic<bool> closing; ///< Workers finish what they are doing, and exit.
    std::atomic<bool> ambush;               ///< The next to hold something is to die holding it.

    // The first failure to be claimed ends the round. Its author may die before it is told.
    std::atomic<bool> claimed;
    std::atomic<bool> told;
    int status; ///< Not 0 if the machine is at fault and not Baton: the status to exit with.
    Text failure;

    std::array<Place, places> crew;

    [[nodiscard]] bool lives(WorkerId who) const noexcept {
        return who != 0 && crew[who % places].living == who;
    }
    [[nodiscard]] Tally tally(unsigned procs) const noexcept;
    /// Keeps the first.
    void fail(std::string_view what, int exit_status = 0) noexcept;
};

} // namespace baton::stress
