// Waiting and signalling: between two processes, and among a thousand.
#include <bench/pthreads.hpp>
#include <bench/row.hpp>
#include <bench/team.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <mutex>
#include <random>

namespace bench {
namespace {

using baton::Kind;

struct Rally {
    long strokes;
    bool over;

    [[nodiscard]] bool awaits(int player) const { return !over && strokes % 2 != player; }
    /// False once the rally is over.
    bool strike(Worker& worker) {
        over = over || !worker.working();
        if (over) return false;
        ++strokes;
        worker.count();
        return true;
    }
};

template <Kind K>
Sample baton_ping_pong(double seconds) {
    const test::Name name{"bench"};
    const baton::Monitor<Rally, K> monitor{name};
    Team team;
    for (const int player : {0, 1}) {
        team.add([&](Worker& worker) {
            pin(player);
            const baton::Condition mine = monitor.condition(player == 0 ? "ping" : "pong");
            const baton::Condition theirs = monitor.condition(player == 0 ? "pong" : "ping");
            for (bool playing = true; playing;) {
                auto in = monitor.enter();
                while (in->awaits(player)) in.wait(mine);
                playing = in->strike(worker);
                in.signal(theirs);
            }
        });
    }
    const double each = team.measure(seconds);
    test::expect(monitor.enter()->strokes == team.units(), "every stroke counts");
    return {each};
}

Sample pthread_ping_pong(double seconds) {
    struct Court {
        RobustMutex mutex;
        std::array<ConditionVariable, 2> turn;
        Rally rally;
    };
    const test::Shared<Court> court;
    Team team;
    for (const int player : {0, 1}) {
        team.add([&](Worker& worker) {
            pin(player);
            for (bool playing = true; playing;) {
                {
                    const std::scoped_lock lock{court->mutex};
                    while (court->rally.awaits(player)) court->turn[player == 1].wait(court->mutex);
                    playing = court->rally.strike(worker);
                }
                court->turn[player == 0].signal();
            }
        });
    }
    const double each = team.measure(seconds);
    test::expect(court->rally.strokes == team.units(), "every stroke counts");
    return {each};
}

struct Crowd {
    long wakings;
    bool over;
};

/// Each waiter's next rank is a random way ahead of the present, so all of them take turns.
template <unsigned Waiters>
Sample signal_among(double seconds) {
    const test::Name name{"bench"};
    const baton::Monitor<Crowd> monitor{name};
    const baton::Condition called = monitor.condition("called");
    Team team;
    for (unsigned waiter = 0; waiter < Waiters; ++waiter) {
        team.add([&](Worker& /*worker*/) {
            std::mt19937 random{waiter};
            auto in = monitor.enter();
            while (!in->over) {
                in.wait(called,
                        {.rank = in->wakings + static_cast<long>(random() % (2 * Waiters))});
                if (!in->over) ++in->wakings;
            }
        });
    }
    test::expect(test::eventually([&] { return monitor.enter().waiting(called) == Waiters; }));
    team.add([&](Worker& worker) {
        for (; worker.working(); worker.count()) monitor.enter().signal(called);
        auto in = monitor.enter();
        in->over = true;
        in.signal_all(called);
    });
    // A process's first few wake-ups are mostly page faults.
    test::expect(test::eventually([&] { return monitor.peek().wakings >= 12L * Waiters; }));
    const double each = team.measure(seconds);
    test::expect(monitor.enter()->wakings == team.units(), "every signal wakes one waiter");
    return {each};
}

} // namespace

void add_signal_rows(Rows& rows) {
    const Contender peer{"condition variable", pthread_ping_pong};
    rows.push_back({"ping-pong-hoare",
                    "wait and signal in turn on two cores, Hoare's kind",
                    5,
                    {{"baton", baton_ping_pong<Kind::hoare>}, peer}});
    rows.push_back({"ping-pong-mesa",
                    "the same, Mesa's kind",
                    5,
                    {{"baton", baton_ping_pong<Kind::mesa>}, peer}});
    rows.push_back({"signal-1000",
                    "a signal and its wake-up among waiters of random rank",
                    0.5,
                    {{"1000 waiters", signal_among<1000>}, {"100 waiters", signal_among<100>}}});
}

} // namespace bench
