#include "waiting.hpp"

#include <baton/monitor.hpp>

#include <doctest/doctest.h>

using test::Command;
using test::contains;
using test::refused;
using test::run;
using test::waiting;

namespace {

/// A line for each command that waits, with nobody there to end the wait.
std::vector<test::Arguments> lonely_clients(const std::string& name) {
    return {{"baton", "barrier", name, "--parties", "2"},
            {"baton", "exchange", name, "value"},
            {"baton", "call", name, "request"},
            {"baton", "sleep", name, "1"},
            {"baton", "disk", name, "read", "0"}};
}

test::Arguments with(test::Arguments line, const test::Arguments& options) {
    line.insert(line.begin() + 3, options.begin(), options.end());
    return line;
}

} // namespace

TEST_CASE("the rendezvous commands give up as flock does") {
    const test::Name name;
    for (const test::Arguments& line : lonely_clients(name)) {
        CAPTURE(line[1]);
        CHECK(run(with(line, {"-n"})).status == 1);
        CHECK(run(with(line, {"-w", "0", "-E", "7"})).status == 7);
        const test::Result result = run(with(line, {"-w", "0.01", "-E", "9"}));
        CHECK(result.status == 9);
        CHECK(result.out.empty());
        CHECK(baton::remove(name));
    }
}

TEST_CASE("the rendezvous commands die by a signal, and end when their monitor is removed") {
    const test::Name name;
    for (const test::Arguments& line : lonely_clients(name)) {
        CAPTURE(line[1]);
        Command interrupted = waiting(line);
        CHECK(test::terminate(interrupted).status == 128 + SIGTERM);
        Command left = waiting(line);
        baton::remove(name);
        CHECK(refused(left.finish(), 69, "removed"));
    }
}

TEST_CASE("the rendezvous commands keep to --mode, --participants and their own type") {
    const test::Name name;
    const test::Name full;
    CHECK(run({"baton", "produce", name, "item"}).status == 0);
    for (const test::Arguments& line : lonely_clients(name)) CHECK(refused(run(line), 65, "queue"));
    for (const test::Arguments& line : lonely_clients(full)) {
        CAPTURE(line[1]);
        const bool barrier = line[1] == "barrier"; // It fills only as its round ends.
        const Command first =
            waiting(with(line, {"--participants", barrier ? "2" : "1", "--mode", "660"}));
        const auto seen = baton::inspect::snapshot(full);
        CHECK((seen && seen->mode == 0660));
        if (!barrier) CHECK(refused(run(line), 69, "--participants"));
        baton::remove(full);
    }
}

TEST_CASE("the daemons end when their monitor is removed") {
    const test::Name name;
    const test::TempDir folder;
    for (const test::Arguments& line :
         std::vector<test::Arguments>{{"batond", "serve", name, "--workers", "3", "--", "echo"},
                                      {"batond", "clock", name, "--period", "0.01"},
                                      {"batond", "disk", name, folder / "image", "--size", "4K"}}) {
        CAPTURE(line[1]);
        Command daemon{line};
        test::await_log(daemon, name);
        baton::remove(name);
        const test::Result result = daemon.finish();
        CHECK(result.status == 69);
        CHECK(contains(result.err, "removed"));
    }
}

TEST_CASE("bad arguments to the rendezvous commands and the daemons are named in one line") {
    const test::Name name;
    const std::vector<std::pair<test::Arguments, std::string>> cases{
        {{"baton", "barrier", name}, "--parties"},
        {{"baton", "barrier", name, "--parties", "0"}, "'0'"},
        {{"baton", "barrier", name, "--parties", "5000"}, "--participants"},
        {{"baton", "exchange", name}, "VALUE"},
        {{"baton", "call", name}, "REQUEST"},
        {{"baton", "sleep", name, "1.5"}, "'1.5'"},
        {{"baton", "sleep", name, "-1"}, "-1"},
        {{"baton", "disk", name, "erase", "1"}, "'erase'"},
        {{"baton", "disk", name, "read", "first"}, "'first'"},
        {{"batond", "serve", name}, "CMD"},
        {{"batond", "serve", name, "--workers", "0", "--", "echo"}, "--workers"},
        {{"batond", "clock", name}, "--period"},
        {{"batond", "clock", name, "--period", "0"}, "'0'"},
        {{"batond", "disk", name}, "FILE"},
        {{"batond", "disk", name, "image", "--policy", "lift"}, "'lift'"},
        {{"batond", "disk", name, "image", "--block-size", "1G"}, "'1G'"},
        {{"batond", "disk", name, "image", "--size", "1M", "--read-only"}, "--size"}};
    for (const auto& [line, cause] : cases) {
        const test::Result result = run(line);
        CAPTURE(result.err);
        CHECK(refused(result, 64, cause));
        CHECK(contains(run({line[0], line[1], "--help"}).out, "Example"));
    }
    CHECK_FALSE(baton::remove(name));
}
