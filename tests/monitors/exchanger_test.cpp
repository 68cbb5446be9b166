#include "line.hpp"

#include <support/errors.hpp>
#include <support/sandbox.hpp>

#include <baton/monitors/exchanger.hpp>

#include <doctest/doctest.h>

#include <random>

using namespace std::chrono_literals;
using baton::Errc;
using baton::Exchanger;
using test::Child;
using test::expect;
using test::thrown_by;

TEST_CASE("an exchanger swaps values of any bytes, pair after pair") {
    const test::Name name;
    const Exchanger exchanger{name, {.value_bytes = 5000}};
    test::Line line{name};
    for (const unsigned length : {5000U, 0U, 1U, 77U}) {
        const std::string first = test::noise(length, 1);
        const std::string second = test::noise(5000 - length, 2);
        line.add([&] { expect(exchanger.exchange(first) == second, "it has the other's"); });
        CHECK(exchanger.try_exchange(second, 0s) == first);
    }
    CHECK(line.finish());
    CHECK(thrown_by([&] { return exchanger.exchange(std::string(5001, 'x')); }).code ==
          Errc::too_large);
    CHECK(thrown_by([&] { return Exchanger{name, {.value_bytes = 9}}; }).says("5000, not 9"));
}

TEST_CASE("nobody gets the value of a party that has died or timed out") {
    const test::Name name;
    const Exchanger exchanger{name};
    test::Line line{name};
    for (int more_than_its_tables = 0; more_than_its_tables < 40; ++more_than_its_tables) {
        line.add([&] { static_cast<void>(exchanger.exchange("dead")); }).kill();
        CHECK_FALSE(exchanger.try_exchange("late", 0s));
    }
    line.add([&] { expect(exchanger.exchange("a") == "b", "it has the living one's"); });
    CHECK(exchanger.exchange("b") == "a");
    CHECK(line.finish());
}

TEST_CASE(
    "matched parties who are stopped keep their values, and those who die free their tables") {
    const test::Name name;
    const Exchanger exchanger{name};
    test::Line line{name};
    std::vector<Child*> stopped;
    for (int table = 0; table < 32; ++table) {
        const std::string number = std::to_string(table);
        stopped.push_back(
            &line.add([&] { expect(exchanger.exchange(number) == "for " + number); }));
        test::stop_asleep(*stopped.back());
        CHECK(exchanger.exchange("for " + number) == number);
    }
    Child& late = line.add([&] { expect(exchanger.exchange("a") == "b", "no stale signal"); });
    stopped.front()->kill();
    CHECK(exchanger.exchange("b") == "a");
    CHECK(late.join() == 0);
    for (const Child* child : stopped) child->resume();
    CHECK(line.finish());
}

TEST_CASE("when time-outs race with partners, every exchange is mutual") {
    const test::Name name;
    const Exchanger exchanger{name};
    constexpr std::size_t calls = 100'000;
    struct Record {
        std::atomic<std::size_t> begun, matched, gave_up;
        std::array<std::size_t, calls> partner; ///< Calls are numbered from 1.
    };
    const test::Shared<Record> record;
    std::vector<Child> children;
    for (unsigned seed = 0; seed < 3; ++seed) {
        children.emplace_back([&] {
            std::minstd_rand random{seed + 1};
            while (record->matched < 400 || record->gave_up < 50) {
                const std::size_t call = ++record->begun;
                const auto got = exchanger.try_exchange(std::to_string(call), random() % 60 * 1us);
                record->partner.at(call) = got ? std::stoul(*got) : 0;
                ++(got ? record->matched : record->gave_up);
            }
        });
    }
    for (Child& child : children) REQUIRE(child.join() == 0);
    for (std::size_t call = 1; call <= record->begun; ++call) {
        const std::size_t partner = record->partner.at(call);
        if (partner != 0) REQUIRE((partner != call && record->partner.at(partner) == call));
    }
}
