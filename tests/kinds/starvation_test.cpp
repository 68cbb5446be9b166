// Queues of equal priority take turns: none can keep another out for ever.
#include <engine/kinds.hpp>
#include <engine/sleepers.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

using namespace std::chrono_literals;
using baton::Kind;
using test::Child;

namespace {

/// Two processes that hand the monitor to and fro for ever, so that one is always signalled.
template <Kind K>
struct Rally {
    void hit(baton::Guard<long, K>& in) const {
        const long mine = ++*in;
        if constexpr (is_automatic(K)) {
            in.await([mine](long hits) { return hits != mine; });
        } else {
            in.signal_and_wait(monitor.condition("turn"), monitor.condition("turn"));
        }
    }

    [[nodiscard]] Child player() const {
        return Child{[this] {
            for (auto in = monitor.enter();;) hit(in);
        }};
    }

    void await_hits(long more) const {
        const long goal = monitor.peek() + more;
        REQUIRE(test::eventually([&] { return monitor.peek() >= goal; }));
    }

    test::Name name;
    baton::Monitor<long, K> monitor{name};
    std::array<Child, 2> players{player(), player()};
};

} // namespace

TEST_CASE_TEMPLATE("a stream of signalled waiters does not starve an entrant", K, kinds::mesa,
                   kinds::no_priority_quasi_blocking, kinds::no_priority_return,
                   kinds::no_priority_automatic) {
    const Rally<K::kind> rally;
    for (int round = 0; round < 10; ++round) {
        rally.await_hits(10);
        REQUIRE(rally.monitor.try_enter(30s));
    }
}

TEST_CASE_TEMPLATE("with priority, the same stream does keep an entrant out", K, kinds::hoare,
                   kinds::priority_nonblocking, kinds::priority_automatic) {
    const Rally<K::kind> rally;
    rally.await_hits(10);
    CHECK_FALSE(rally.monitor.try_enter(30ms));
    rally.await_hits(10);
}

TEST_CASE_TEMPLATE("a stream of signalled waiters does not starve a signaller", K,
                   kinds::priority_quasi_blocking, kinds::no_priority_quasi_blocking) {
    const test::Name name;
    const baton::Monitor<long, K::kind> monitor{name};
    const baton::Condition turn = monitor.condition("turn");
    const baton::Condition start = monitor.condition("start");
    const auto play = [&](baton::Condition first) {
        auto in = monitor.enter();
        for (in.wait(first); ++*in < 1000;) in.signal_and_wait(turn, turn);
    };
    const std::array players{test::asleep([&] { play(turn); }), test::asleep([&] { play(start); })};
    auto in = monitor.enter();
    in.signal(start);
    CHECK(*in <= 1);
}

TEST_CASE_TEMPLATE("a stream of entrants does not starve a signalled waiter", K, kinds::mesa,
                   kinds::no_priority_return, kinds::no_priority_automatic) {
    const test::Name name;
    const baton::Monitor<bool, K::kind> monitor{name};
    const test::Delay delay;
    Child waiter = test::asleep([&] {
        delay.allow();
        if constexpr (is_automatic(K::kind)) {
            monitor.enter().await([](bool open) { return open; });
        } else {
            monitor.enter().wait(monitor.condition("open"));
        }
    });
    delay.begin(waiter);
    if constexpr (is_automatic(K::kind)) {
        *monitor.enter() = true;
    } else {
        monitor.enter().signal_and_leave(monitor.condition("open"));
    }
    CHECK(test::overtakings(monitor) <= test::most_overtakings);
    delay.end();
    CHECK(waiter.join() == 0);
}

TEST_CASE_TEMPLATE("a stream of entrants does not starve a signaller", K,
                   kinds::no_priority_blocking, kinds::no_priority_quasi_blocking) {
    const test::Name name;
    const baton::Monitor<bool, K::kind> monitor{name};
    const baton::Condition open = monitor.condition("open");
    const test::Delay delay;
    auto in = monitor.enter();
    Child signaller = test::asleep([&] {
        delay.allow();
        monitor.enter().signal(open);
    });
    in.wait(open);
    signaller.await_semop();
    delay.begin(signaller);
    in.leave();
    CHECK(test::overtakings(monitor) <= test::most_overtakings);
    delay.end();
    CHECK(signaller.join() == 0);
}
