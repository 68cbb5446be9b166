// What tells the kinds apart: the order of the three queues that lead into the monitor.
#pragma once

#include <baton/base/kind.hpp>

#include <array>

namespace baton::core {

/// The lowest level goes first; within a level, the oldest ticket.
struct Priorities {
    unsigned signalled; ///< Waiters whom a signal has released.
    unsigned signaller;
    bool signaller_queues; ///< Whether a signal gives the monitor up.
    bool at_once;          ///< A single signal goes ahead even of those that signal_all released.
};

inline constexpr unsigned immediate_level = 0;
inline constexpr unsigned entry_level = 3;

/// Buhr, Fortier and Coffin's Table 4, where E is entry, S signaller and W signalled.
inline constexpr std::array<Priorities, kind_count> priority_table{{
    {1, 2, true, true},   // priority_blocking           E < S < W
    {1, 3, true, true},   // no_priority_blocking        E = S < W
    {2, 0, false, false}, // priority_nonblocking        E < W < S
    {3, 0, false, false}, // no_priority_nonblocking     E = W < S
    {2, 2, true, false},  // priority_quasi_blocking     E < W = S
    {3, 3, true, false},  // no_priority_quasi_blocking  E = W = S
    {2, 0, false, false}, // priority_return             E < W
    {3, 0, false, false}, // no_priority_return          E = W
    {2, 0, false, false}, // priority_automatic          E < W
    {3, 0, false, false}, // no_priority_automatic       E = W
}};

} // namespace baton::core
