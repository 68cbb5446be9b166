#include "waiting.hpp"

#include <doctest/doctest.h>

using test::Command;
using test::refused;
using test::run;
using test::waiting;

TEST_CASE("baton barrier holds its parties until the last comes, and serves again") {
    const test::Name name;
    const test::Arguments arrive{"baton", "barrier", name, "--parties", "3"};
    for (int round = 0; round < 2; ++round) {
        Command first = waiting(arrive);
        Command second = waiting(arrive);
        CHECK(refused(run({"baton", "barrier", name, "--parties", "2"}), 65, "3, not 2"));
        CHECK(run({"baton", "barrier", name, "--parties", "3", "-n"}).status == 0);
        CHECK(first.join() == 0);
        CHECK(second.join() == 0);
    }
}

TEST_CASE("baton barrier does not count a party that was killed or interrupted") {
    const test::Name name;
    for (const int signal : {SIGKILL, SIGTERM}) {
        Command party = waiting({"baton", "barrier", name, "--parties", "2"});
        party.signal(signal);
        CHECK(party.join() == 128 + signal);
        CHECK(run({"baton", "barrier", name, "--parties", "2", "-n"}).status == 1);
    }
}

TEST_CASE("baton exchange prints the partner's value, whatever it holds") {
    const test::Name name;
    for (const std::string& value :
         test::Arguments{"", "-n", "a\nb $(x) \xff", std::string(130'000, 'v')}) {
        Command first = waiting({"baton", "exchange", name, "--", value});
        CHECK(run({"baton", "exchange", name, "second", "-n"}).out == value + "\n");
        const test::Result result = first.finish();
        CHECK(result.status == 0);
        CHECK(result.out == "second\n");
    }
}

TEST_CASE("baton exchange never hands over a killed party's value") {
    const test::Name name;
    waiting({"baton", "exchange", name, "dead"}).kill();
    Command first = waiting({"baton", "exchange", name, "a"});
    CHECK(run({"baton", "exchange", name, "b"}).out == "a\n");
    CHECK(first.finish().out == "b\n");
}
