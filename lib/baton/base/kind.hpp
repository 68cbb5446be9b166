// The ten kinds of monitor in Table 4 of Buhr, Fortier and Coffin's "Monitor Classification".
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace baton {

/// Under a `priority_` kind, those who were inside before go ahead of those who want to enter.
/// Under a `no_priority_` kind, a newcomer may get in first. The numbers are stored.
enum class Kind : std::uint8_t {
    priority_blocking = 0, ///< A signal hands the monitor over at once.
    no_priority_blocking = 1,
    priority_nonblocking = 2, ///< The signaller carries on.
    no_priority_nonblocking = 3,
    priority_quasi_blocking = 4, ///< Signaller and signalled queue up as equals.
    no_priority_quasi_blocking = 5,
    priority_return = 6, ///< A signal is the last thing before leaving or waiting.
    no_priority_return = 7,
    priority_automatic = 8, ///< No signals: waiters give a predicate.
    no_priority_automatic = 9,

    hoare = priority_blocking,
    mesa = no_priority_nonblocking,
};

inline constexpr std::size_t kind_count = 10;

[[nodiscard]] constexpr std::string_view to_string(Kind kind) noexcept {
    constexpr std::array<std::string_view, kind_count> names{
        "priority_blocking",       "no_priority_blocking",    "priority_nonblocking",
        "no_priority_nonblocking", "priority_quasi_blocking", "no_priority_quasi_blocking",
        "priority_return",         "no_priority_return",      "priority_automatic",
        "no_priority_automatic"};
    const auto index = static_cast<std::size_t>(kind);
    return index < kind_count ? names[index] : "unknown";
}

[[nodiscard]] constexpr bool is_automatic(Kind kind) noexcept {
    return kind == Kind::priority_automatic || kind == Kind::no_priority_automatic;
}

[[nodiscard]] constexpr bool is_return(Kind kind) noexcept {
    return kind == Kind::priority_return || kind == Kind::no_priority_return;
}

[[nodiscard]] constexpr bool is_nonblocking(Kind kind) noexcept {
    return kind == Kind::priority_nonblocking || kind == Kind::no_priority_nonblocking;
}

} // namespace baton
