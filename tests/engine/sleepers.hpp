// Children that are asleep in a monitor, and ways to watch and delay them.
#pragma once

#include <support/child.hpp>
#include <support/paths.hpp>

#include <csignal>
#include <thread>

namespace test {

/// Starts `body` in a child, and returns once that sleeps in semop.
[[nodiscard]] inline Child asleep(const std::function<void()>& body) {
    Child child{body};
    child.await_semop();
    return child;
}

/// How often the kernel has taken the child off a processor. While this stands still and the child
/// is asleep, it has not run at all.
[[nodiscard]] inline long context_switches(const Child& child) {
    const std::string status = read_file("/proc/" + std::to_string(child.pid()) + "/status");
    const auto field = [&](const std::string& name) {
        return std::stol(status.substr(status.find(name) + name.size()));
    };
    return field("\nvoluntary_ctxt_switches:") + field("\nnonvoluntary_ctxt_switches:");
}

/// Whether the child sleeps through `activity` without running once.
[[nodiscard]] inline bool sleeps_through(Child& child, const std::function<void()>& activity) {
    child.await_semop();
    const long before = context_switches(child);
    activity();
    child.await_semop();
    return context_switches(child) == before;
}

/// Keeps a sleeper in a signal handler: not stopped, but as slow to wake as a test likes.
class Delay {
public:
    /// For the child to call before it sleeps.
    void allow() const {
        static const Delay* active = nullptr;
        active = this;
        static_cast<void>(std::signal(SIGUSR2, [](int) {
            active->begun_.set();
            const timespec moment{0, 200'000};
            while (!active->ended_.is_set()) nanosleep(&moment, nullptr);
        }));
    }
    void begin(const Child& child) const {
        child.signal(SIGUSR2);
        begun_.await();
    }
    void end() const { ended_.set(); }

private:
    Flag begun_;
    Flag ended_;
};

/// How many times the caller can enter, for 200 microseconds each, before it finds the monitor kept
/// for somebody else. It stops trying at 100. A slow machine can only lower the count.
template <class Monitor>
[[nodiscard]] int overtakings(const Monitor& monitor) {
    int count = 0;
    for (; count < 100; ++count) {
        const auto in = monitor.try_enter();
        if (!in) break;
        std::this_thread::sleep_for(std::chrono::microseconds{200});
    }
    return count;
}

/// A millisecond's worth of those, and the one that is under way.
inline constexpr int most_overtakings = 6;

} // namespace test
