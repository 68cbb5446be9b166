// Waiting is free: uncontended use makes no system call, and neither does a sleeper.
#include <engine/kinds.hpp>
#include <engine/sleepers.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sstream>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

using namespace std::chrono_literals;
using test::Child;

namespace {

/// From here on, any system call but the one that exits ends this process with SIGSYS.
bool forbid_system_calls() {
    std::array<sock_filter, 4> program{{
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    }};
    const sock_fprog filter{program.size(), program.data()};
    return prctl(PR_SET_DUMPABLE, 0) == 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}

/// Runs `use` once, so that the child attaches, and then many times under the filter.
bool makes_no_system_call(const std::function<void()>& use) {
    constexpr int no_filter = 3;
    const int status =
        Child{[&] {
            use();
            if (!forbid_system_calls()) _exit(no_filter);
            for (int round = 0; round < 10'000; ++round) use();
            syscall(SYS_exit_group, 0); // A sanitizer makes calls of its own on the way to _exit.
        }}.join();
    if (status == no_filter) test::skip("seccomp filters are not available");
    REQUIRE((status == 0 || status == 128 + SIGSYS));
    return status == 0;
}

/// Whether the semop that the child sleeps in has a time limit: the fourth argument of the call.
bool sleep_is_timed(const Child& child) {
    std::istringstream call{test::read_file("/proc/" + std::to_string(child.pid()) + "/syscall")};
    std::string word;
    for (int skipped = 0; skipped <= 4; ++skipped) call >> word;
    return word != "0x0";
}

} // namespace

TEST_CASE_TEMPLATE("uncontended use makes no system call", K, kinds::hoare, kinds::mesa,
                   kinds::priority_return, kinds::priority_automatic) {
    if (!makes_no_system_call([] { static_cast<void>(std::chrono::steady_clock::now()); })) {
        test::skip("this machine's clock cannot be read without a system call");
    }
    const test::Name name;
    const baton::Monitor<long, K::kind> monitor{name, {.bulk_bytes = 8}};
    CHECK(makes_no_system_call([&] {
        ++*monitor.enter();
        ++monitor.try_enter(1s)->template edit<long>(0);
        if constexpr (is_automatic(K::kind)) {
            monitor.enter().await([](long count) { return count > 0; });
        } else {
            monitor.enter().signal_and_leave(monitor.condition("empty"));
        }
    }));
    CHECK(*monitor.enter() == 10'001);
}

TEST_CASE("the filter catches a call that sleeps") {
    const test::Name name;
    const baton::Monitor<long> monitor{name};
    const baton::Condition never = monitor.condition("never");
    CHECK_FALSE(makes_no_system_call([&] { monitor.enter().wait(never, {.deadline = 1ms}); }));
}

TEST_CASE("a waiter and an entrant sleep without running at all") {
    const test::Name name;
    const baton::Monitor<long> monitor{name};
    Child waiter = test::asleep([&] { monitor.enter().wait(monitor.condition("never")); });
    CHECK_FALSE(sleep_is_timed(waiter));
    CHECK(test::sleeps_through(waiter, [&] {
        for (int round = 0; round < 1000; ++round) ++*monitor.enter();
        std::this_thread::sleep_for(100ms);
    }));

    const auto in = monitor.enter();
    Child entrant = test::asleep([&] { ++*monitor.enter(); });
    CHECK_FALSE(sleep_is_timed(entrant));
    CHECK(test::sleeps_through(entrant, [] { std::this_thread::sleep_for(100ms); }));
}

TEST_CASE("the same watch catches a waiter who polls") {
    const test::Name name;
    const baton::Monitor<long> monitor{name};
    Child poller = test::asleep([&] {
        for (auto in = monitor.enter();; ++*in)
            in.wait(monitor.condition("never"), {.deadline = 20ms});
    });
    CHECK(test::eventually([&] { return poller.in_semop() && sleep_is_timed(poller); }));
    CHECK_FALSE(test::sleeps_through(poller, [&] {
        const long polls = monitor.peek();
        REQUIRE(test::eventually([&] { return monitor.peek() > polls + 1; }));
    }));
}
