// Entering and leaving: alone, in a crowd, and after the holder has been killed.
#include <bench/pthreads.hpp>
#include <bench/row.hpp>
#include <bench/team.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <mutex>
#include <numeric>
#include <thread>

namespace bench {
namespace {

struct Counters {
    long entries;
    std::array<long, 3> others;
};
static_assert(sizeof(Counters) == 32);

template <std::size_t BulkBytes = 0>
struct WithBaton {
    test::Name name{"bench"};
    baton::Monitor<Counters> monitor{name, {.bulk_bytes = BulkBytes}};

    auto inside(auto work) const { return work(*monitor.enter()); }
};

struct WithMutex {
    struct Guarded {
        RobustMutex mutex;
        Counters counters;
    };
    test::Shared<Guarded> shared;

    auto inside(auto work) const {
        const std::scoped_lock lock{shared->mutex};
        return work(shared->counters);
    }
};

void check_count(const auto& lock, const Team& team) {
    const long entries = lock.inside([](const Counters& counters) { return counters.entries; });
    test::expect(entries == team.units(), "no update is lost");
}

template <class Lock, int Processes>
Sample enter_and_leave(double seconds) {
    const Lock lock;
    Team team;
    for (int process = 0; process < Processes; ++process) {
        team.add([&](Worker& worker) {
            for (; worker.working(); worker.count()) {
                lock.inside([](Counters& counters) { ++counters.entries; });
            }
        });
    }
    const double each = team.measure(seconds);
    check_count(lock, team);
    return {each};
}

/// Waits in nanoseconds, in buckets an eighth of an octave wide.
struct Histogram {
    static constexpr double per_octave = 8;
    std::array<long, 320> counts;

    void add(double nanoseconds) {
        ++counts.at(static_cast<std::size_t>(per_octave * std::log2(1 + nanoseconds)));
    }
    /// The upper edge, in microseconds, of the bucket that takes the count up to this share.
    [[nodiscard]] double quantile(double share) const {
        const auto total = static_cast<double>(std::reduce(counts.begin(), counts.end()));
        std::size_t bucket = 0;
        for (long seen = counts[0]; static_cast<double>(seen) < share * total;)
            seen += counts.at(++bucket);
        return std::exp2(static_cast<double>(bucket + 1) / per_octave) / 1000;
    }
};

template <class Lock>
Sample entry_waits(double seconds) {
    const Lock lock;
    const test::Shared<Histogram> waits;
    Team team;
    for (int process = 0; process < 8; ++process) {
        team.add([&](Worker& worker) {
            Histogram mine{};
            lock.inside([](Counters&) {}); // Attaching is not a wait.
            for (; worker.working(); worker.count()) {
                const Clock::time_point asked = Clock::now();
                mine.add(1e9 * lock.inside([&](Counters& counters) {
                    ++counters.entries;
                    return seconds_since(asked);
                }));
            }
            lock.inside([&](Counters&) {
                std::ranges::transform(mine.counts, waits->counts, waits->counts.begin(),
                                       std::plus{});
            });
        });
    }
    const double each = team.measure(seconds);
    check_count(lock, team);
    return {each, {{"p99 wait us", waits->quantile(0.99)}, {"worst wait us", waits->quantile(1)}}};
}

template <class Lock>
double one_recovery() {
    const Lock lock;
    const test::Flag holding;
    const test::Shared<Clock::time_point> first_in;
    test::Child holder{[&] {
        lock.inside([&](Counters&) {
            holding.set();
            test::hang();
        });
    }};
    holding.await();
    std::vector<test::Child> waiters;
    const test::Shared<std::atomic<int>> arrived;
    for (int count = 0; count < 8; ++count) {
        waiters.emplace_back([&] {
            ++*arrived;
            lock.inside([&](Counters& counters) {
                if (counters.entries++ == 0) *first_in = Clock::now();
            });
        });
    }
    test::expect(test::eventually([&] { return *arrived == 8; }), "the waiters start");
    std::this_thread::sleep_for(std::chrono::milliseconds{10}); // To be measured from deep sleep.

    const Clock::time_point killed = Clock::now();
    holder.kill();
    for (test::Child& waiter : waiters) test::expect(waiter.join() == 0, "every waiter gets in");
    test::expect(*first_in > killed, "nobody gets in while the holder lives");
    return std::chrono::duration<double>{*first_in - killed}.count();
}

template <class Lock>
Sample recovery(double seconds) {
    std::vector<double> times;
    const Clock::time_point start = Clock::now();
    do {
        times.push_back(one_recovery<Lock>());
    } while (seconds_since(start) < seconds);
    std::ranges::sort(times);
    return {times[times.size() / 2]};
}

} // namespace

void add_entry_rows(Rows& rows) {
    using Plain = WithBaton<>;
    const std::string peer = "robust mutex";
    rows.push_back({"enter-1",
                    "enter and leave, uncontended, 32-byte state",
                    1,
                    {{"baton", enter_and_leave<Plain, 1>}, {peer, enter_and_leave<WithMutex, 1>}}});
    rows.push_back({"enter-8",
                    "enter and leave, 8 processes",
                    1.5,
                    {{"baton", enter_and_leave<Plain, 8>}, {peer, enter_and_leave<WithMutex, 8>}}});
    rows.push_back({"enter-waits",
                    "the same, timing each wait",
                    0,
                    {{"baton", entry_waits<Plain>}, {peer, entry_waits<WithMutex>}}});
    rows.push_back({"enter-bulk",
                    "enter and leave with a large bulk area",
                    0.95,
                    {{"1 GiB", enter_and_leave<WithBaton<1U << 30U>, 1>},
                     {"none", enter_and_leave<Plain, 1>}}});
    rows.push_back({"recovery",
                    "from SIGKILL of the holder to the next one inside, 8 waiting",
                    0,
                    {{"baton", recovery<Plain>}, {peer, recovery<WithMutex>}}});
}

} // namespace bench
