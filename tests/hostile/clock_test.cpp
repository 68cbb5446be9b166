// The time of day jumps during a timed wait. The machine's own clock is left alone: this program
// stands between itself and the C library's.
#include "tampering.hpp"

#include <doctest/doctest.h>

#include <dlfcn.h>

using namespace hostile;
using namespace std::chrono_literals;
using std::chrono::steady_clock;
using std::chrono::system_clock;
using test::Child;

namespace {

constinit const std::atomic<std::time_t>* jump = nullptr;
constexpr std::time_t year = std::time_t{365} * 24 * 3600;

/// Waits for a held lock, with the clock jumping by `seconds` while it sleeps.
Child waiter_across_jump(std::string_view name, std::chrono::milliseconds limit,
                         std::time_t seconds, bool gets_it) {
    const test::Shared<std::atomic<std::time_t>> offset;
    Child waiter{[&] {
        jump = &*offset;
        const baton::Semaphore lock{name};
        const auto began = steady_clock::now();
        const auto began_by_the_wall = system_clock::now();
        test::expect(lock.try_acquire(limit).has_value() == gets_it, "the wait ends as it should");
        test::expect(gets_it || steady_clock::now() - began >= limit, "it waited its time");
        test::expect(test::eventually([&] {
                         return std::chrono::abs(system_clock::now() - began_by_the_wall) > 24h;
                     }),
                     "the clock did jump");
    }};
    // A short wait may be over already, on a busy machine; the child then waits for the jump.
    const auto late = steady_clock::now() + limit;
    test::expect(test::eventually([&] { return waiter.in_semop() || steady_clock::now() > late; }));
    *offset = seconds;
    waiter.stop(); // Interrupts the sleep, so that the time that is left is worked out again.
    waiter.resume();
    return waiter;
}

} // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved.
extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    static const auto real =
        reinterpret_cast<int (*)(clockid_t, timespec*)>(dlsym(RTLD_NEXT, "clock_gettime"));
    const int result = real(clock, time);
    if (jump != nullptr && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)) {
        time->tv_sec += *jump;
    }
    return result;
}

TEST_CASE("a timed wait takes its time however the wall clock jumps") {
    const test::Name name;
    const Child holder = lock_holder(name);
    Child set_back = waiter_across_jump(name, 400ms, -year, false);
    Child set_forward = waiter_across_jump(name, 400ms, year, false);
    CHECK(set_back.join() == 0);
    CHECK(set_forward.join() == 0);
}

TEST_CASE("a waiter whose wall clock has leapt past its deadline is still served") {
    const test::Name name;
    Child holder = lock_holder(name);
    Child waiter = waiter_across_jump(name, 1h, year, true);
    waiter.await_semop();
    holder.kill();
    CHECK(waiter.join() == 0);
}
