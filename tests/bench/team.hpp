// Processes that work flat out while their rate is measured.
#pragma once

#include <support/child.hpp>

namespace bench {

using Clock = std::chrono::steady_clock;

[[nodiscard]] inline double seconds_since(Clock::time_point start) {
    return std::chrono::duration<double>{Clock::now() - start}.count();
}

/// Confines this process to the `nth` of the cores that it may use.
void pin(int nth);

class alignas(128) Worker {
public:
    [[nodiscard]] bool working() const noexcept { return !stop_.load(std::memory_order_relaxed); }
    void count(long units = 1) noexcept {
        units_.store(units_.load(std::memory_order_relaxed) + units, std::memory_order_relaxed);
    }

private:
    friend class Team;
    std::atomic<bool> started_;
    std::atomic<bool> stop_;
    std::atomic<long> units_;
};

class Team {
public:
    void add(const std::function<void(Worker&)>& job);

    /// Lets the team settle, measures it, then stops it and waits for it. Seconds per unit.
    [[nodiscard]] double measure(double seconds);
    /// All that has been counted, settling and stopping included.
    [[nodiscard]] long units() const;

private:
    test::Shared<std::array<Worker, 1024>> workers_;
    std::vector<test::Child> children_;
};

} // namespace bench
