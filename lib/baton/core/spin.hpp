// The short wait before a sleep. A sleep and its wake-up cost as much as a hundred short critical
// sections, so it pays to stay awake for about that long, and no longer.
#pragma once

#include <cstdint>

namespace baton::core {

class Spin {
public:
    enum class For : std::uint8_t {
        entry, ///< Looks ever more rarely, which leaves the holder's cache lines with the holder.
        turn,  ///< Looks often: the bell is the tenant's own line, and the monitor may be idling.
    };

    explicit Spin(For purpose) noexcept : purpose_{purpose} {}

    /// Lets a little time pass. False when it is time to sleep.
    [[nodiscard]] bool again() noexcept;

private:
    For purpose_;
    unsigned round_ = 0;
};

} // namespace baton::core
