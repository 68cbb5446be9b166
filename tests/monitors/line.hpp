// Processes that come to a monitor in a known order.
#pragma once

#include <support/child.hpp>

#include <baton/inspect/snapshot.hpp>

#include <algorithm>
#include <deque>

namespace test {

/// Returns once `child` has a place on one of the monitor's conditions, and is asleep there.
inline void await_waiting(std::string_view monitor, Child& child) {
    const auto is_child = [&child](const baton::inspect::Waiter& waiter) {
        return waiter.process.pid == child.pid() && waiter.line == baton::inspect::Line::condition;
    };
    const auto waits = [&] {
        const auto seen = baton::inspect::snapshot(monitor);
        return seen && std::ranges::any_of(seen->waiters, is_child);
    };
    expect(eventually([&] { return !child.running() || waits(); }), "the child comes to wait");
    child.await_semop();
}

/// Stops a waiter where it sleeps, which is outside the monitor.
inline void stop_asleep(Child& child) {
    for (;; child.resume()) {
        child.await_semop();
        child.stop();
        if (child.in_semop()) return;
    }
}

class Line {
public:
    explicit Line(std::string_view monitor) : monitor_{monitor} {}

    /// Starts a process, and returns once it waits in the monitor.
    Child& add(const std::function<void()>& body) {
        await_waiting(monitor_, children_.emplace_back(body));
        return children_.back();
    }

    /// Waits for them all. Whether each ended well, or else had been killed.
    [[nodiscard]] bool finish() {
        constexpr int killed = 137;
        return std::ranges::all_of(
            children_, [](Child& child) { return child.join() == 0 || child.join() == killed; });
    }

private:
    std::string monitor_;
    std::deque<Child> children_;
};

/// A process that keeps whatever `take` returns until it is killed. Returns once it has it.
template <class Take>
[[nodiscard]] Child holder(Take take) {
    const Flag has_it;
    Child child{[&] {
        [[maybe_unused]] const auto held = take();
        has_it.set();
        hang();
    }};
    has_it.await();
    return child;
}

/// `bytes` of every value, in an order that depends on the seed and does not soon repeat.
[[nodiscard]] inline std::string noise(std::size_t bytes, unsigned seed) {
    std::string text(bytes, '\0');
    for (char& byte : text) byte = static_cast<char>((seed = seed * 1664525 + 1013904223) >> 24U);
    return text;
}

} // namespace test
