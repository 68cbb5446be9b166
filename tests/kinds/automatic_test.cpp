// Automatic signals: who is woken, and who is left asleep.
#include <engine/kinds.hpp>
#include <engine/sleepers.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

using namespace std::chrono_literals;
using test::Child;

namespace {

struct Shop {
    int apples = 0;
    int pears = 0;
    int visits = 0;
};

template <class K>
struct Fixture {
    using Predicate = baton::Predicate<Shop>;

    /// Sleeps until `wanted` holds, and takes one of `fruit`.
    template <class Wanted>
    [[nodiscard]] Child buyer(const Wanted& wanted, int Shop::* fruit) const {
        return test::asleep([&] {
            auto in = monitor.enter();
            test::expect(in.await(wanted) && --(*in.*fruit) >= 0, "there is fruit to take");
        });
    }

    test::Name name;
    baton::Monitor<Shop, K::kind> monitor{name, {.bulk_bytes = 8}};
    Predicate apples = monitor.predicate("apples", [](const Shop& it) { return it.apples > 0; });
    Predicate pears = monitor.predicate("pears", [](const Shop& it) { return it.pears > 0; });
};

constexpr auto any_apples = [](const Shop& shop) { return shop.apples > 0; };

} // namespace

#define AUTOMATIC_TEST_CASE(title)                                                                 \
    TEST_CASE_TEMPLATE(title, K, kinds::priority_automatic, kinds::no_priority_automatic)

AUTOMATIC_TEST_CASE("a named predicate wakes only a waiter who can proceed") {
    const Fixture<K> shop;
    // A process that ends with the monitor open wakes everybody, so this one stays.
    const test::Flag bought;
    Child other = shop.buyer(shop.pears, &Shop::pears);
    const Child first = test::asleep([&] {
        auto in = shop.monitor.enter();
        in.await(shop.apples);
        --in->apples;
        in.leave();
        bought.set();
        test::hang();
    });
    Child second = shop.buyer(shop.apples, &Shop::apples);

    const auto sell_one_apple = [&] {
        for (int visit = 0; visit < 100; ++visit) ++shop.monitor.enter()->visits;
        ++shop.monitor.enter()->apples;
        bought.await();
    };
    CHECK(
        test::sleeps_through(other, [&] { CHECK(test::sleeps_through(second, sell_one_apple)); }));

    *shop.monitor.enter() = {.apples = 1, .pears = 1};
    CHECK(second.join() == 0);
    CHECK(other.join() == 0);
}

AUTOMATIC_TEST_CASE("one change lets through every named waiter that it is enough for") {
    const Fixture<K> shop;
    std::array buyers{shop.buyer(shop.apples, &Shop::apples), shop.buyer(shop.pears, &Shop::pears),
                      shop.buyer(shop.apples, &Shop::apples),
                      shop.buyer(any_apples, &Shop::apples)};
    *shop.monitor.enter() = {.apples = 3, .pears = 1};
    for (Child& buyer : buyers) CHECK(buyer.join() == 0);
}

AUTOMATIC_TEST_CASE("general waiters look once after a change, and then go quiet") {
    const Fixture<K> shop;
    const test::Shared<std::atomic<int>> looks;
    const auto counted = [&](const Shop& it) { return ++*looks > 0 && it.apples > 0; };
    std::array buyers{shop.buyer(counted, &Shop::apples), shop.buyer(counted, &Shop::apples),
                      shop.buyer(counted, &Shop::apples)};
    const auto settles_at = [&](int expected) {
        REQUIRE(test::eventually([&] { return *looks >= expected; }));
        // Visits that change nothing wake nobody.
        for (int visit = 0; visit < 100; ++visit) shop.monitor.enter()->pears = 0;
        for (Child& buyer : buyers) buyer.await_semop();
        CHECK(*looks == expected);
    };
    settles_at(3);
    ++shop.monitor.enter()->visits;
    settles_at(6);

    shop.monitor.enter()->apples = 3;
    for (Child& buyer : buyers) CHECK(buyer.join() == 0);
}

AUTOMATIC_TEST_CASE("an edit of the bulk area is a change") {
    const Fixture<K> shop;
    Child waiter = test::asleep([&] {
        auto in = shop.monitor.enter();
        in.await([&](const Shop&) { return in.template read<long>(0) == 5; });
    });
    shop.monitor.enter().template edit<long>(0) = 5;
    CHECK(waiter.join() == 0);
}

AUTOMATIC_TEST_CASE("a change made just before an await is signalled too") {
    const Fixture<K> shop;
    Child trader = test::asleep([&] {
        auto in = shop.monitor.enter();
        in.await(shop.apples);
        in->pears = 1;
    });
    auto in = shop.monitor.enter();
    in->apples = 1;
    CHECK(in.await(shop.pears, 30s));
}

AUTOMATIC_TEST_CASE("an await that times out returns false, inside") {
    const Fixture<K> shop;
    auto in = shop.monitor.enter();
    CHECK_FALSE(in.await(shop.apples, 2ms));
    CHECK_FALSE(in.await(any_apples, 2ms));
    REQUIRE(in.inside());
    in->apples = 1;
    CHECK(in.await(shop.apples, 0s));
    CHECK(in.await(any_apples, 0s));
}

AUTOMATIC_TEST_CASE("a leaver who does not know a predicate still wakes its waiter") {
    const Fixture<K> shop;
    Child waiter = test::asleep([&] {
        const auto busy =
            shop.monitor.predicate("busy", [](const Shop& it) { return it.visits > 1; });
        auto in = shop.monitor.enter();
        test::expect(in.await(busy) && in->visits == 2, "the predicate holds");
    });
    ++shop.monitor.enter()->visits;
    ++shop.monitor.enter()->visits;
    CHECK(waiter.join() == 0);
}

AUTOMATIC_TEST_CASE("a waiter who dies as its predicate comes true does not strand the next") {
    const Fixture<K> shop;
    Child first = test::asleep([&] {
        auto in = shop.monitor.enter();
        in.await(shop.apples);
        --in->apples;
        static_cast<void>(raise(SIGKILL));
    });
    Child second = shop.buyer(shop.apples, &Shop::apples);
    Child third = shop.buyer(shop.apples, &Shop::apples);
    {
        auto in = shop.monitor.enter();
        second.kill();
        in->apples = 1;
    }
    CHECK(first.join() == 128 + SIGKILL);
    CHECK(third.join() == 0);
    CHECK(shop.monitor.enter()->apples == 0);
}
