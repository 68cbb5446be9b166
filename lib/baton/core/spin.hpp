// The short wait before a sleep. A sleep and its wake-up cost as much as several hundred short
// critical sections, so it pays to stay awake for about that long, and no longer.
#pragma once

#include <cstdint>

namespace baton::core {

class Spin {
public:
    enum class For : std::uint8_t {
        entry,  ///< Looks rarely, which leaves the holder's cache lines with the holder.
        gap,    ///< The same, but first looks often, to get in while the holder works outside.
        heir,   ///< Soon gives up the core, which the heir that the word is kept for may need.
        turn,   ///< Looks often: the bell is the tenant's own line, and the monitor may be idling.
        change, ///< Also gives up the core, which the one who makes the change may be waiting for.
    };

    explicit Spin(For purpose) noexcept : purpose_{purpose} {}

    /// Lets a little time pass, unless it is time to sleep; says which.
    [[nodiscard]] bool again() noexcept;
    [[nodiscard]] bool spent() const noexcept { return spent_; }

private:
    For purpose_;
    bool spent_ = false;
    unsigned round_ = 0;
};

/// A longer wait, for a process that takes turns with another. Once both have gone to sleep, each
/// takes longer to wake than the other spins, and so they go on sleeping. One spin that outlasts a
/// wake-up gets them out of that. Where it does not help, it is tried ever more rarely.
/// A process that is pinned to one core tries too, since the other may be pinned to another.
class Vigil {
public:
    /// Spins while `quiet` says so, if it is this call's turn to try.
    void keep(const auto& quiet) noexcept {
        if (!begin()) return;
        while (quiet() && again()) {
        }
        end(!quiet());
    }

private:
    [[nodiscard]] bool begin() noexcept;
    [[nodiscard]] bool again() const noexcept;
    void end(bool helped) noexcept;

    std::int64_t until_ = 0;
    unsigned interval_ = 16; ///< Most who wait a few times take no turns with anyone.
    unsigned calls_left_ = interval_;
};

} // namespace baton::core
