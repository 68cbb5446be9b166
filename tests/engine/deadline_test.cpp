// Giving up: at a deadline, or on a cancellation.
#include <engine/kinds.hpp>
#include <engine/sleepers.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

using namespace std::chrono_literals;
using baton::Deadline;
using test::Child;
using test::expect;
using Clock = std::chrono::steady_clock;

namespace {

baton::Cancellation interrupt; // Requested only in children.
std::atomic<int> hailstones;

struct Waiting {
    /// A process that is inside, and stopped.
    [[nodiscard]] Child stopped_holder() const {
        const test::Flag entered;
        Child holder{[&] {
            const auto in = monitor.enter();
            entered.set();
            test::hang();
        }};
        entered.await();
        holder.stop();
        return holder;
    }

    [[nodiscard]] bool wait(const Deadline& deadline) const {
        return monitor.enter().wait(never, {.deadline = deadline});
    }

    test::Name name;
    baton::Monitor<int> monitor{name};
    baton::Condition never = monitor.condition("never");
};

/// Sends signals until `blocks` has given up. That must be neither early nor put off by them: a
/// call that started its time again after each would never end.
void check_under_hail(const std::function<bool(Deadline)>& blocks) {
    const test::Flag ready;
    Child child{[&] {
        static_cast<void>(std::signal(SIGUSR1, [](int) { ++hailstones; }));
        ready.set();
        while (hailstones < 100) {
            const auto end = Clock::now() + 50ms;
            expect(!blocks(end), "the call gives up");
            expect(Clock::now() >= end, "not early");
        }
    }};
    ready.await();
    int sent = 0;
    for (const auto limit = Clock::now() + 30s; child.running() && Clock::now() < limit;) {
        if (++sent % 16 == 0) {
            child.stop();
            child.resume();
        }
        child.signal(SIGUSR1);
        std::this_thread::sleep_for(100us);
    }
    REQUIRE_FALSE(child.running());
    CHECK(child.join() == 0);
}

/// Interrupts a child that is asleep in `blocks`, as Ctrl-C would.
void check_interrupted(const std::function<bool(Deadline)>& blocks) {
    Child child = test::asleep([&] {
        static_cast<void>(std::signal(SIGINT, [](int) { interrupt.request(); }));
        expect(!blocks(Deadline{}.or_when(interrupt)), "the call gives up");
        expect(!blocks(Deadline{1h}.or_when(interrupt)), "and so does a later one");
    });
    child.signal(SIGINT);
    CHECK(child.join() == 0);
}

} // namespace

TEST_CASE_FIXTURE(Waiting, "a wait that times out returns false, inside and out of the queue") {
    auto in = monitor.enter();
    for (const Deadline deadline : {Deadline{2ms}, Deadline{0s}, Deadline{-1h}, Deadline{0.001s},
                                    Deadline{Clock::time_point::min()}}) {
        CHECK_FALSE(in.wait(never, {.deadline = deadline}));
        CHECK(deadline.passed());
        REQUIRE(in.inside());
        CHECK(in.empty(never));
    }
}

TEST_CASE_FIXTURE(Waiting, "the farthest deadlines do not wrap round") {
    for (const Deadline deadline :
         {Deadline{std::chrono::hours::max()}, Deadline{std::chrono::nanoseconds::max()},
          Deadline{Clock::time_point::max()}}) {
        Child waiter = test::asleep([&] { expect(wait(deadline), "it is signalled"); });
        monitor.enter().signal(never);
        CHECK(waiter.join() == 0);
    }
}

TEST_CASE_FIXTURE(Waiting, "a wait's deadline holds under a hail of signals") {
    check_under_hail([&](Deadline deadline) { return wait(deadline); });
}

TEST_CASE_FIXTURE(Waiting, "an entry's deadline holds under a hail of signals") {
    const auto in = monitor.enter();
    check_under_hail([&](Deadline deadline) { return monitor.try_enter(deadline).has_value(); });
}

TEST_CASE_FIXTURE(Waiting, "signals, stops and others' deaths end no wait") {
    const test::Shared<std::atomic<int>> handled;
    Child waiter = test::asleep([&] {
        static std::atomic<int>* const count = &*handled;
        static_cast<void>(std::signal(SIGUSR1, [](int) { ++*count; }));
        auto in = monitor.enter();
        expect(in.wait(never) && *in == 1, "only the signal ends the wait");
    });
    for (int round = 1; round <= 20; ++round) {
        waiter.signal(SIGUSR1);
        REQUIRE(test::eventually([&] { return *handled == round; }));
        waiter.stop();
        waiter.resume();
        stopped_holder().kill();
        waiter.await_semop();
    }
    auto in = monitor.enter();
    *in = 1;
    in.signal(never);
    CHECK(waiter.join() == 0);
}

TEST_CASE_TEMPLATE("a signal and a time-out never both count", K, kinds::hoare, kinds::mesa) {
    struct Score {
        int sent = 0;
        int heard = 0;
        int timeouts = 0;
        bool over = false;
    };
    const test::Name name;
    const baton::Monitor<Score, K::kind> monitor{name};
    const baton::Condition ping = monitor.condition("ping");
    const auto listen = [&] {
        for (int round = 0; !monitor.peek().over; ++round) {
            auto in = monitor.enter();
            ++(in.wait(ping, {.deadline = round % 100 * 1us}) ? in->heard : in->timeouts);
        }
    };
    std::array listeners{Child{listen}, Child{listen}};
    for (int round = 0;; ++round) {
        std::this_thread::sleep_for(round % 100 * 1us);
        auto in = monitor.enter();
        in->over = in->heard >= 300 && in->timeouts >= 300;
        if (in->over) break;
        if (!in.empty(ping)) ++in->sent;
        in.signal(ping);
    }
    for (Child& listener : listeners) REQUIRE(listener.join() == 0);
    const auto in = monitor.enter();
    CHECK(in->heard == in->sent);
}

TEST_CASE_FIXTURE(Waiting, "a signal handler cancels a wait and an entry") {
    check_interrupted([&](Deadline deadline) { return wait(deadline); });
    const auto in = monitor.enter();
    CHECK(in.empty(never));
    check_interrupted([&](Deadline deadline) { return monitor.try_enter(deadline).has_value(); });
}

TEST_CASE_FIXTURE(Waiting, "another thread cancels all the waits under a cancellation") {
    // With no pause, the request lands at every stage of going to sleep.
    for (int round = 0; round < 200; ++round) {
        baton::Cancellation stop;
        std::atomic<int> gave_up = 0;
        const auto block = [&] { gave_up += wait(Deadline{}.or_when(stop)) ? 0 : 1; };
        {
            const std::array threads{std::jthread{block}, std::jthread{block}};
            while (monitor.enter().waiting(never) < 2) std::this_thread::yield();
            if (round % 20 == 0) std::this_thread::sleep_for(2ms);
            stop.request();
        }
        REQUIRE(gave_up == 2);
    }
}

TEST_CASE_FIXTURE(Waiting, "wait_or_leave gets out past a stopped holder, and wait does not") {
    const auto with_interrupt = [](const std::function<void(Deadline)>& body) {
        return test::asleep([&] {
            static_cast<void>(std::signal(SIGINT, [](int) { interrupt.request(); }));
            body(Deadline{}.or_when(interrupt));
        });
    };
    Child patient = with_interrupt([&](Deadline deadline) { expect(!wait(deadline)); });
    Child leaver = with_interrupt([&](Deadline deadline) {
        auto in = monitor.enter();
        expect(!in.wait_or_leave(never, {.deadline = deadline}) && !in.inside(), "it is outside");
    });
    Child holder = stopped_holder();
    patient.signal(SIGINT);
    leaver.signal(SIGINT);
    CHECK(leaver.join() == 0);
    CHECK(patient.running());
    holder.kill();
    CHECK(patient.join() == 0);
    CHECK(monitor.enter().empty(never));
}

TEST_CASE_FIXTURE(Waiting, "a signal spent on a waiter who has left goes to the next") {
    const test::Flag left;
    const Child leaver = test::asleep([&] {
        static_cast<void>(std::signal(SIGINT, [](int) { interrupt.request(); }));
        expect(!monitor.enter().wait_or_leave(never, {.deadline = Deadline{}.or_when(interrupt)}));
        left.set();
        test::hang();
    });
    Child next = test::asleep([&] { expect(wait({})); });
    auto in = monitor.enter();
    leaver.signal(SIGINT);
    left.await();
    in.signal_and_leave(never);
    CHECK(next.join() == 0);
}
