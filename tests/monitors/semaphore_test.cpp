#include "line.hpp"

#include <support/errors.hpp>
#include <support/sandbox.hpp>

#include <baton/monitors/semaphore.hpp>

#include <doctest/doctest.h>

#include <random>
#include <thread>

using namespace std::chrono_literals;
using baton::Errc;
using baton::Semaphore;
using test::Child;
using test::expect;
using test::thrown_by;

namespace {

std::function<void()> job(const Semaphore& semaphore, const test::Log& log, const std::string& word,
                          baton::SemaphoreRequest request = {}) {
    return [&semaphore, &log, word, request] {
        const auto permit = semaphore.acquire(request);
        log.add(word);
    };
}

std::vector<unsigned> numbers(const Semaphore::Permit& permit) {
    return {permit.slots().begin(), permit.slots().end()};
}

} // namespace

TEST_CASE("a single resource has one holder and goes to waiters in order of arrival") {
    const test::Name name;
    const Semaphore resource{name};
    const test::Log log;
    auto permit = resource.acquire();
    CHECK_FALSE(resource.try_acquire(10ms));
    test::Line line{name};
    for (const char* word : {"a", "b", "c", "d"}) line.add(job(resource, log, word));
    CHECK(log.str().empty());
    permit.release();
    CHECK(line.finish());
    CHECK(log.str() == "a b c d");
}

TEST_CASE("the shortest job goes next, and equal jobs by arrival") {
    const test::Name name;
    const Semaphore resource{name};
    const test::Log log;
    auto permit = resource.acquire();
    test::Line line{name};
    line.add(job(resource, log, "long", {.rank = 100'000}));
    line.add(job(resource, log, "first", {.rank = 5}));
    line.add(job(resource, log, "short", {.rank = -1}));
    line.add(job(resource, log, "second", {.rank = 5}));
    permit.release();
    CHECK(line.finish());
    CHECK(log.str() == "short first second long");
}

TEST_CASE("a weighted permit has that many slots, the lowest that are free") {
    const test::Name name;
    const Semaphore semaphore{name, {.slots = 4}};
    auto first = semaphore.acquire();
    const auto second = semaphore.acquire();
    first.release();
    const auto heavy = semaphore.acquire({.weight = 3});
    CHECK(numbers(second) == std::vector{1U});
    CHECK(numbers(heavy) == std::vector{0U, 2U, 3U});
    CHECK(semaphore.available() == 0);
    CHECK(thrown_by([&] { return semaphore.acquire({.weight = 5}); }).code == Errc::bad_argument);
}

TEST_CASE("light requests wait behind a heavy one until it is served or gone") {
    const test::Name name;
    const Semaphore semaphore{name, {.slots = 3}};
    const test::Log log;
    auto permit = semaphore.acquire();
    test::Line line{name};
    Child& heavy = line.add(job(semaphore, log, "heavy", {.weight = 3}));
    CHECK_FALSE(semaphore.try_acquire());
    CHECK(semaphore.try_acquire(0s, {.rank = -1}));
    line.add(job(semaphore, log, "light"));
    SUBCASE("served") {
        permit.release();
        CHECK(line.finish());
        CHECK(log.str() == "heavy light");
    }
    SUBCASE("gone") {
        heavy.kill();
        CHECK(line.finish());
        CHECK(log.str() == "light");
    }
}

TEST_CASE("a semaphore takes a new count only while it is idle") {
    const test::Name name;
    const Semaphore two{name, {.slots = 2}};
    const Semaphore five{name, {.slots = 5}};
    Child holder = test::holder([&] { return two.acquire(); });
    const auto refusal = thrown_by([&] { return five.acquire(); });
    CHECK(refusal.code == Errc::mismatch);
    CHECK(refusal.says("2, not 5"));
    holder.kill();
    CHECK(five.acquire({.weight = 5}).slots().size() == 5);
    CHECK(Semaphore{name}.slots() == 5);
}

TEST_CASE("slots pass over a dead holder and dead waiters, and the next holder is told once") {
    const test::Name name;
    const Semaphore semaphore{name, {.slots = 2}};
    Child holder = test::holder([&] { return semaphore.acquire({.weight = 2}); });
    test::Line line{name};
    Child& waiting = line.add([&] { static_cast<void>(semaphore.acquire()); });
    Child& chosen = line.add([&] { static_cast<void>(semaphore.acquire({.weight = 2})); });
    line.add([&] { expect(semaphore.acquire({.weight = 2}).holder_died(), "it is told"); });
    waiting.kill();
    test::stop_asleep(chosen);
    holder.kill();
    CHECK_FALSE(semaphore.try_acquire(10ms)); // The slots are the stopped waiter's by now.
    chosen.kill();
    CHECK(line.finish());
    CHECK_FALSE(semaphore.acquire({.weight = 2}).holder_died());
}

TEST_CASE("a forked child leaves its parent's permit alone") {
    const test::Name name;
    const Semaphore semaphore{name};
    auto permit = semaphore.acquire();
    CHECK(Child{[&] { permit.release(); }}.join() == 0);
    CHECK_FALSE(semaphore.try_acquire());
}

TEST_CASE("under random weights, ranks and time-outs no slot has two holders") {
    const test::Name name;
    const Semaphore semaphore{name, {.slots = 5}};
    const test::Shared<std::array<std::atomic<int>, 5>> users;
    std::vector<Child> children;
    for (unsigned seed = 0; seed < 4; ++seed) {
        children.emplace_back([&] {
            std::minstd_rand random{seed + 1};
            for (int held = 0; held < 150;) {
                const auto weight = static_cast<unsigned>(1 + random() % 4);
                const auto rank = static_cast<std::int64_t>(random() % 3);
                const auto permit = semaphore.try_acquire(random() % 300 * 1us, {weight, rank});
                if (!permit) continue;
                ++held;
                expect(permit->slots().size() == weight, "it has its weight");
                for (const unsigned slot : permit->slots()) expect(++users->at(slot) == 1, "alone");
                std::this_thread::sleep_for(20us);
                for (const unsigned slot : permit->slots()) --users->at(slot);
            }
        });
    }
    for (Child& child : children) CHECK(child.join() == 0);
    CHECK(semaphore.available() == 5);
}
