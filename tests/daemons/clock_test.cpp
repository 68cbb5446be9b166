#include "waiting.hpp"

#include <baton/monitors/alarm_clock.hpp>

#include <doctest/doctest.h>

#include <thread>

using test::Command;
using test::contains;
using test::refused;
using test::run;
using test::waiting;

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

TEST_CASE("sleepers may come before the clock, and wake only after their ticks") {
    const test::Name name;
    CHECK(run({"baton", "sleep", name, "0", "-n"}).status == 0);
    Command brief = waiting({"baton", "sleep", name, "5"});
    Command lengthy = waiting({"baton", "sleep", name, "1000000"});
    const auto before = Clock::now();
    Command daemon{{"batond", "clock", name, "--period", "0.02"}};
    CHECK(brief.join() == 0);
    CHECK(Clock::now() - before >= 100ms);
    const test::Result stopped = test::terminate(daemon);
    CHECK(stopped.status == 0);
    CHECK(contains(stopped.err, "stopped at tick"));
    CHECK(lengthy.running());
}

TEST_CASE("a clock neither gains nor loses, even across a stop") {
    const test::Name name;
    const baton::AlarmClock clock{name};
    const auto before_start = Clock::now();
    Command daemon{{"batond", "clock", name, "--period", "0.001"}};
    test::await_log(daemon, "ticking");
    const auto after_start = Clock::now();
    daemon.stop();
    std::this_thread::sleep_for(200ms);
    const std::uint64_t stopped_at = clock.now();
    const auto owed = static_cast<std::uint64_t>((Clock::now() - after_start) / 1ms);
    daemon.resume();
    // It may have been stopped with one advance worked out. The one after that pays all that is
    // owed, where a clock that drifts would take an advance for each tick.
    std::uint64_t seen = stopped_at;
    for (int advances = 0; advances < 2; ++advances) {
        REQUIRE(test::eventually([&] { return clock.now() > seen; }));
        seen = clock.now();
    }
    CHECK(seen >= owed);
    CHECK(seen <= static_cast<std::uint64_t>((Clock::now() - before_start) / 1ms));
}

TEST_CASE("a second clock is refused, and one that follows a killed clock carries on") {
    const test::Name name;
    Command first{{"batond", "clock", name, "--period", "3600"}};
    test::await_log(first, "ticking");
    Command sleeper = waiting({"baton", "sleep", name, "3"});
    CHECK(refused(run({"batond", "clock", name, "--period", "1"}), 69, "already"));
    SUBCASE("killed") {
        first.kill();
    }
    SUBCASE("terminated in mid-period") {
        CHECK(test::terminate(first).status == 0);
    }
    const Command second{{"batond", "clock", name, "--period", "0.001"}};
    CHECK(sleeper.join() == 0);
}
