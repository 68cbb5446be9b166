#include "waiting.hpp"

#include <baton/monitors/service.hpp>

#include <doctest/doctest.h>

#include <unistd.h>

using test::Command;
using test::contains;
using test::refused;
using test::run;
using test::waiting;

namespace {

/// A server whose CMD notes that it has begun, and answers once it is let go.
struct GatedServer {
    test::TempDir folder;
    Command daemon;

    explicit GatedServer(const std::string& name, const std::string& workers = "1")
        : daemon{{"batond", "serve", name, "--workers", workers, "--", "sh", "-c",
                  R"(: >"$0/$1.begun"; until [ -e "$0/$1.go" ]; do sleep 0.01; done; echo "$1")",
                  folder.path()}} {}

    [[nodiscard]] bool has_begun(const std::string& request) const {
        return ::access((folder / (request + ".begun")).c_str(), F_OK) == 0;
    }
    void await_begun(const std::string& request) const {
        test::expect(test::eventually([&] { return has_begun(request); }), "CMD begins");
    }
    void let_go(const std::string& request) const {
        test::write_file(folder / (request + ".go"), "");
    }
};

} // namespace

TEST_CASE("baton call gets CMD's stdout and status, and its request is never interpreted") {
    const test::Name name;
    Command early = waiting({"baton", "call", name, "0"});
    Command server{
        {"batond", "serve", name, "--", "sh", "-c",
         R"(printf '<%s>' "$0"; echo noise >&2; case $0 in ?) exit "$0";; kill) kill -9 $$; esac)"}};
    CHECK(early.finish().out == "<0>");
    const test::Result failed = run({"baton", "call", name, "3"});
    CHECK(failed.status == 3);
    CHECK(failed.out == "<3>");
    CHECK(failed.err.empty());
    CHECK(run({"baton", "call", name, "kill"}).status == 137);
    for (const std::string& request :
         test::Arguments{"", "--help", "a b\n$(id) *", std::string(100'000, 'r')}) {
        CHECK(run({"baton", "call", name, "--", request}).out == "<" + request + ">");
    }
    const test::Result stopped = test::terminate(server);
    CHECK(stopped.status == 0);
    CHECK(stopped.out.empty());
    CHECK(contains(stopped.err, "noise"));
}

TEST_CASE("a reply may be large and binary, up to --max-reply") {
    const test::Name name;
    const test::TempDir folder;
    const std::string content = test::noise(1U << 20U, 1);
    test::write_file(folder / "fits", content);
    test::write_file(folder / "over", content + "x");
    const Command server{{"batond", "serve", name, "--max-reply", "1M", "--", "cat"}};
    CHECK(refused(run({"baton", "call", name, folder / "over"}), 65, "--max-reply"));
    CHECK((run({"baton", "call", name, folder / "fits"}).out == content));
}

TEST_CASE("a CMD that cannot start is the caller's error, and the server goes on") {
    const test::Name name;
    const test::TempDir folder;
    const Command server{{"batond", "serve", name, "--", folder / "script"}};
    CHECK(refused(run({"baton", "call", name, "x"}), 127, "not found"));
    test::write_file(folder / "script", "#!/bin/sh\necho ran\n");
    CHECK(refused(run({"baton", "call", name, "x"}), 126, "script"));
    CHECK(run({"chmod", "+x", folder / "script"}).status == 0);
    CHECK(baton::Service{name}.call({"a\0b", 3}).status == -126);
    CHECK(run({"baton", "call", name, "x"}).out == "ran\n");
}

TEST_CASE("--workers is how many requests are in hand at once") {
    const test::Name name;
    const GatedServer server{name, "2"};
    Command a{{"baton", "call", name, "a"}};
    Command b{{"baton", "call", name, "b"}};
    server.await_begun("a");
    server.await_begun("b");
    CHECK(run({"baton", "call", name, "never", "-n"}).status == 1);
    Command c = waiting({"baton", "call", name, "c"});
    CHECK_FALSE(server.has_begun("c"));
    server.let_go("b");
    server.let_go("c");
    CHECK(b.finish().out == "b\n");
    CHECK(c.finish().out == "c\n");
    server.let_go("a");
    CHECK(a.finish().out == "a\n");
    CHECK_FALSE(server.has_begun("never"));

    const test::Name small;
    CHECK(refused(
        run({"batond", "serve", small, "--workers", "4", "--participants", "4", "--", "echo"}), 64,
        "--participants"));
}

TEST_CASE("baton call -n waits for the reply of a free worker") {
    const test::Name name;
    const Command server = waiting({"batond", "serve", name, "--", "echo"});
    CHECK(run({"baton", "call", "-n", name, "hello"}).out == "hello\n");
}

TEST_CASE("on SIGTERM a server finishes the request in hand and leaves the rest to the next") {
    const test::Name name;
    GatedServer server{name};
    Command in_hand{{"baton", "call", name, "a"}};
    server.await_begun("a");
    Command queued = waiting({"baton", "call", name, "b"});
    server.daemon.signal(SIGTERM);
    server.let_go("a");
    CHECK(server.daemon.join() == 0);
    CHECK(in_hand.finish().out == "a\n");
    CHECK_FALSE(server.has_begun("b"));
    const Command next{{"batond", "serve", name, "--", "echo", "next"}};
    CHECK(queued.finish().out == "next b\n");
}

TEST_CASE("after SIGKILL the request in hand gets an error, and a restarted server carries on") {
    const test::Name name;
    GatedServer server{name};
    Command in_hand{{"baton", "call", name, "a"}};
    server.await_begun("a");
    Command queued = waiting({"baton", "call", name, "b"});
    server.daemon.kill();
    CHECK(refused(in_hand.finish(), 69, "died"));
    const Command next{{"batond", "serve", name, "--", "echo"}};
    CHECK(queued.finish().out == "b\n");
}

TEST_CASE("a server outlives its callers, and runs nothing for one that died in the queue") {
    const test::Name name;
    const GatedServer server{name};
    Command in_hand{{"baton", "call", name, "a"}};
    server.await_begun("a");
    waiting({"baton", "call", name, "dead"}).kill();
    in_hand.kill();
    server.let_go("a");
    server.let_go("b");
    CHECK(run({"baton", "call", name, "b"}).out == "b\n");
    CHECK(contains(server.daemon.err(), "the caller died"));
    CHECK_FALSE(server.has_begun("dead"));
    CHECK(run({"baton", "call", name, "slow", "-w", "0.05"}).status == 1);
}
