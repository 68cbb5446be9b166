#include "scene.hpp"

#include <baton/monitors/semaphore.hpp>

#include <csignal>
#include <unistd.h>

using namespace test;

namespace {

/// `baton WRAPPER -- sh -c SCRIPT`, where the script starts at go(). It all dies with the object.
class Nest {
public:
    Nest(const std::string& wrapper, const std::string& script)
        : command_{{"sh", "-c", concat("exec baton ", wrapper, " -- sh -c \"$0\" \"$1\""),
                    concat("until [ -e \"$0\" ]; do sleep 0.01; done; ", script),
                    directory_ / "go"},
                   {},
                   [] { setpgid(0, 0); }} {}
    Nest(const Nest&) = delete;
    Nest& operator=(const Nest&) = delete;
    ~Nest() { kill(-pid(), SIGKILL); }

    void go() const { write_file(directory_ / "go", ""); }
    [[nodiscard]] pid_t pid() const { return command_.pid(); }

private:
    TempDir directory_;
    Command command_;
};

Words deadlocked() {
    Words names;
    for (const Json& monitor : ls()) {
        if (monitor["status"] == "deadlock") names.push_back(monitor["name"]);
    }
    return names;
}

/// The shells need a moment to settle after the waits have begun.
bool comes_to_deadlock(const Words& names) {
    return eventually([&] { return deadlocked() == names; });
}

} // namespace

TEST_CASE_FIXTURE(Scene,
                  "two locks nested in opposite order are a deadlock, with its members named") {
    const Nest one{"lock a", "baton lock b -- true"};
    const Nest two{"lock b", "timeout --foreground 100 baton lock a -- true | cat"};
    await_crowd("a", 1, 0);
    await_crowd("b", 1, 0);
    one.go();
    await_crowd("b", 1, 1);
    CHECK(deadlocked().empty());
    two.go();
    await_crowd("a", 1, 1);
    const Command bystander = holding({"lock", "a"});
    await_crowd("a", 1, 2);
    REQUIRE(comes_to_deadlock({"a", "b"}));

    const Json cycles = show("b")["deadlocks"];
    REQUIRE(cycles.size() == 1);
    REQUIRE(cycles[0].size() == 2);
    CHECK(cycles[0][0]["monitor"] == "a");
    CHECK(cycles[0][0]["holder"]["pid"] == one.pid());
    CHECK(cycles[0][1]["holder"]["pid"] == two.pid());
    for (const std::string& text :
         {baton_says({"ls"}), baton_says({"show", "a"}), run({"batond", "watch", "--once"}).err}) {
        CHECK(contains(text, "deadlock: 'a' -> 'b' -> 'a'"));
        CHECK(contains(text, concat("waits for 'a', held by pid ", one.pid())));
        CHECK(contains(text, concat("waits for 'b', held by pid ", two.pid())));
    }
    const Result for_a_script = run({"baton", "ls", "--noheadings", "-o", "name"});
    CHECK(for_a_script.out == "a\nb\n");
    CHECK(contains(for_a_script.err, "deadlock"));
}

TEST_CASE_FIXTURE(Scene, "a cycle is no deadlock while another holder can free a waiter") {
    const Nest one{"lock a -j 2", "baton lock b -- true"};
    const Nest two{"lock b", "baton lock a -j 2 -- true"};
    const Nest three{"lock a -j 2", "baton lock b -- true"};
    await_crowd("a", 2, 0);
    await_crowd("b", 1, 0);
    one.go();
    two.go();
    await_crowd("a", 2, 1);
    await_crowd("b", 1, 1);
    CHECK(deadlocked().empty());
    three.go();
    CHECK(comes_to_deadlock({"a", "b"}));
}

TEST_CASE_FIXTURE(Scene, "a heavy request is deadlocked by one stuck holder among several") {
    const Nest one{"lock a -j 2", "baton lock b -- true"};
    const Nest two{"lock b", "baton lock a -j 2 --weight 2 -- true"};
    const Command free_to_go = holding({"lock", "a", "-j", "2"});
    await_crowd("a", 2, 0);
    await_crowd("b", 1, 0);
    one.go();
    two.go();
    CHECK(comes_to_deadlock({"a", "b"}));
}

TEST_CASE_FIXTURE(Scene, "a reader can be deadlocked behind a writer") {
    const Nest one{"read a", "baton lock b -- true"};
    const Nest two{"lock b", "baton read a -- true"};
    await_crowd("a", 1, 0);
    await_crowd("b", 1, 0);
    const Command writer = holding({"write", "a"});
    await_crowd("a", 1, 1);
    one.go();
    two.go();
    REQUIRE(comes_to_deadlock({"a", "b"}));
    CHECK(contains(baton_says({"show", "a"}), concat("waits for 'a', behind pid ", writer.pid())));
}

TEST_CASE_FIXTURE(Scene, "a holder whose command has other work to do is not deadlocked") {
    const Nest one{"lock a", "baton lock b -- true & sleep 100; true"};
    const Nest two{"lock b", "baton lock a -- true"};
    await_crowd("a", 1, 0);
    await_crowd("b", 1, 0);
    one.go();
    two.go();
    await_crowd("a", 1, 1);
    await_crowd("b", 1, 1);
    CHECK(deadlocked().empty());
}

TEST_CASE_FIXTURE(Scene, "a program whose child waits for its lock is not deadlocked") {
    const Child parent{[] {
        const baton::Semaphore lock{"a"};
        const auto permit = lock.acquire();
        Child{[&] { static_cast<void>(lock.acquire()); }}.join();
    }};
    await_crowd("a", 1, 1);
    CHECK(deadlocked().empty());
}

TEST_CASE_FIXTURE(Scene, "a wait for a queue is no deadlock, as anyone may yet produce") {
    const Nest one{"lock a", "baton consume jobs"};
    await_crowd("a", 1, 0);
    baton_says({"produce", "jobs", "x"});
    const Nest two{"consume jobs", "baton lock a -- true"};
    await_crowd("jobs", 1, 0);
    one.go();
    two.go();
    await_crowd("a", 1, 1);
    await_crowd("jobs", 1, 1);
    CHECK(deadlocked().empty());
}

TEST_CASE_FIXTURE(Scene, "three monitors entered in a ring are a deadlock") {
    const Words names{"a", "b", "c"};
    const Flag go;
    std::vector<Child> ring;
    for (std::size_t index = 0; index < names.size(); ++index) {
        ring.emplace_back([&] {
            const baton::Monitor<Printer> mine{names[index]};
            const baton::Monitor<Printer> next{names[(index + 1) % names.size()]};
            const auto in = mine.enter();
            go.await();
            static_cast<void>(next.enter());
        });
    }
    for (const std::string& name : names) await_crowd(name, 1, 0);
    go.set();
    for (const std::string& name : names) await_crowd(name, 1, 1);
    CHECK(deadlocked() == names);
    CHECK(contains(baton_says({"ls"}), "deadlock: 'a' -> 'b' -> 'c' -> 'a'"));
}
