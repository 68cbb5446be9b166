// The interval timer of Vlassov's lecture, with a covering condition: "a tick has passed" covers
// every sleeper's own "my time has come". Each tick wakes them all, and most go back to sleep.
// A wait with the waking time as its rank has none of these false alarms.
#include "example.hpp"

#include <baton/monitor.hpp>

class Timer {
public:
    explicit Timer(std::string_view name) : monitor_{name} {}

    /// Returns the time at which the caller woke.
    long delay(long interval) {
        auto in = monitor_.enter();
        const long due = in->now + interval;
        while (in->now < due) {
            in.wait(ticked_);
            if (in->now < due) ++in->false_alarms;
        }
        return in->now;
    }

    void tick() {
        auto in = monitor_.enter();
        ++in->now;
        in.signal_all(ticked_);
    }

    [[nodiscard]] std::size_t sleepers() const { return monitor_.enter().waiting(ticked_); }
    [[nodiscard]] long false_alarms() const { return monitor_.enter()->false_alarms; }

private:
    struct State {
        long now = 0;
        long false_alarms = 0;
    };
    // With priority, all who are woken look at the time before the next tick gets in.
    baton::Monitor<State, baton::Kind::priority_nonblocking> monitor_;
    baton::Condition ticked_ = monitor_.condition("ticked");
};

int main() {
    return example::run([] {
        const example::Name name{"timer"};
        Timer timer{name};
        example::Processes sleepers;
        for (const long interval : {5, 1, 3}) {
            sleepers.start(1,
                           [&] { example::check(timer.delay(interval) == interval, "on time"); });
        }
        while (timer.sleepers() < 3) sched_yield();
        for (int tick = 0; tick < 5; ++tick) timer.tick();
        sleepers.join();

        std::printf("3 sleepers woke on time, after %ld false alarms\n", timer.false_alarms());
        example::check(timer.false_alarms() == 4 + 0 + 2, "each tick before the last is false");
    });
}
