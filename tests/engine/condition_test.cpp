// Conditions: their order of service, the questions about them, and the forms of signal.
#include <engine/kinds.hpp>
#include <engine/sleepers.hpp>
#include <support/errors.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <random>

using namespace std::chrono_literals;
using baton::Errc;
using baton::Kind;
using test::Child;
using test::thrown_by;

namespace {

template <Kind K>
struct Room {
    /// Returns once it waits on `first`. It logs `word` when it is back.
    [[nodiscard]] Child waiter(const std::string& word, baton::WaitOptions options = {}) const {
        return test::asleep([&] {
            auto in = monitor.enter();
            test::expect(in.wait(first, options), "the wait ends with a signal");
            log.add(word);
        });
    }

    test::Name name;
    baton::Monitor<int, K> monitor{name};
    baton::Condition first = monitor.condition("first");
    baton::Condition second = monitor.condition("second");
    test::Log log;
};
using HoareRoom = Room<Kind::hoare>;

} // namespace

TEST_CASE_TEMPLATE("waiters go by rank and then arrival, over the whole range", K, kinds::hoare,
                   kinds::priority_nonblocking, kinds::mesa) {
    const Room<K::kind> room;
    std::array waiters{
        room.waiter("max", {.rank = INT64_MAX}),  room.waiter("zero"),
        room.waiter("wide", {.rank = 1LL << 32}), room.waiter("zero2"),
        room.waiter("min", {.rank = INT64_MIN}),  room.waiter("minus", {.rank = -1})};
    for (auto in = room.monitor.enter(); !in.empty(room.first);) in.signal(room.first);
    for (Child& waiter : waiters) CHECK(waiter.join() == 0);
    CHECK(room.log.str() == "min minus zero zero2 wide max");
}

TEST_CASE_FIXTURE(HoareRoom, "the questions describe the waiter who is next") {
    {
        const auto in = monitor.enter();
        CHECK(in.empty(first));
        CHECK(in.waiting(first) == 0);
        CHECK_FALSE(in.min_rank(first));
        CHECK_FALSE(in.front_tag(first));
    }
    const std::array waiters{waiter("a", {.rank = 7, .tag = INT64_MIN}),
                             waiter("b", {.rank = -2, .tag = 9})};
    auto in = monitor.enter();
    CHECK_FALSE(in.empty(first));
    CHECK(in.empty(second));
    CHECK(in.waiting(first) == 2);
    CHECK(in.min_rank(first) == -2);
    CHECK(in.front_tag(first) == 9);
    in.signal(first);
    CHECK(in.waiting(first) == 1);
    CHECK(in.min_rank(first) == 7);
    CHECK(in.front_tag(first) == INT64_MIN);
}

TEST_CASE_FIXTURE(HoareRoom, "random ranks stay in order while waiters drop out of the middle") {
    std::mt19937 random{3};
    std::vector<Child> children;
    std::vector<std::pair<std::int64_t, std::int64_t>> expected; // Rank and tag.
    for (int step = 0; step < 120; ++step) {
        const auto action = expected.empty() ? 0 : random() % 5;
        if (action < 3) {
            const auto rank = static_cast<std::int64_t>(random() % 6);
            expected.emplace_back(rank, std::ssize(children));
            children.push_back(waiter("", {.rank = rank, .tag = std::ssize(children)}));
            std::ranges::sort(expected);
        } else {
            const auto gone =
                expected.begin() + static_cast<long>(action == 3 ? 0 : random() % expected.size());
            Child& child = children[static_cast<std::size_t>(gone->second)];
            if (action == 3) monitor.enter().signal(first);
            REQUIRE((action == 3 ? child.join() == 0 : child.kill() == 128 + SIGKILL));
            monitor.look_for_dead();
            expected.erase(gone);
        }
        const auto in = monitor.enter();
        decltype(expected) listed;
        for (const baton::Waiter& it : in.waiters(first)) listed.emplace_back(it.rank, it.tag);
        REQUIRE(listed == expected);
        REQUIRE(in.waiting(first) == expected.size());
        if (!expected.empty()) REQUIRE(in.front_tag(first) == expected.front().second);
    }
}

TEST_CASE_FIXTURE(HoareRoom, "a signal on an empty condition is not remembered") {
    auto in = monitor.enter();
    in.signal(first);
    in.signal_all(first);
    CHECK_FALSE(in.wait(first, {.deadline = 1ms}));
}

TEST_CASE_TEMPLATE("signal_all releases just those who wait at the call", K, kinds::hoare,
                   kinds::no_priority_blocking, kinds::priority_nonblocking, kinds::mesa,
                   kinds::priority_quasi_blocking, kinds::no_priority_quasi_blocking) {
    const Room<K::kind> room;
    const auto waits_again = [&](const char* word) {
        return test::asleep([&] {
            for (auto in = room.monitor.enter();; room.log.add(word)) in.wait(room.first);
        });
    };
    const std::array waiters{waits_again("a"), waits_again("b"), waits_again("c")};
    room.monitor.enter().signal_all(room.first);
    REQUIRE(test::eventually([&] { return room.monitor.enter().waiting(room.first) == 3; }));
    CHECK(room.log.str() == "a b c");
}

TEST_CASE("a nonblocking signal counts its waiter as released until that is back") {
    const Room<Kind::priority_nonblocking> room;
    const std::array waiters{room.waiter("a"), room.waiter("b")};
    auto in = room.monitor.enter();
    in.signal(room.first);
    CHECK(in.waiting(room.first) == 1);
    CHECK(in.released(room.first) == 1);
    CHECK(room.log.str() == "");
    in.leave();
    CHECK(room.monitor.enter().released(room.first) == 0);
    CHECK(room.log.str() == "a");
}

TEST_CASE_TEMPLATE("signal_and_leave does not wait for the signalled", K, kinds::hoare,
                   kinds::priority_return) {
    const Room<K::kind> room;
    Child waiter = room.waiter("waiter");
    waiter.stop();
    auto in = room.monitor.enter();
    in.signal_and_leave(room.first);
    CHECK_FALSE(in.inside());
    CHECK_FALSE(room.monitor.try_enter()); // It is kept for the waiter.
    waiter.resume();
    CHECK(waiter.join() == 0);
}

TEST_CASE_TEMPLATE("signal_and_wait is waiting by the time that the signalled runs", K,
                   kinds::hoare, kinds::mesa, kinds::priority_return) {
    const Room<K::kind> room;
    Child partner = test::asleep([&] {
        auto in = room.monitor.enter();
        in.wait(room.first);
        test::expect(in.front_tag(room.second) == 5, "the signaller waits");
        *in = 1;
        in.signal_and_leave(room.second);
    });
    auto in = room.monitor.enter();
    CHECK(in.signal_and_wait(room.first, room.second, {.tag = 5, .deadline = 30s}));
    CHECK(*in == 1);
    CHECK(partner.join() == 0);
}

TEST_CASE_FIXTURE(HoareRoom, "a condition is known by its name in every process") {
    const std::string stem(190, 'x');
    Child child = test::asleep([&] {
        const baton::Monitor<int> own{name};
        own.enter().wait(own.condition(stem + "1"));
    });
    auto in = monitor.enter();
    CHECK(in.empty(monitor.condition(stem + "2")));
    in.signal(monitor.condition(stem + "1"));
    CHECK(child.join() == 0);
}

TEST_CASE_FIXTURE(HoareRoom, "a condition of another monitor, or of none, is refused") {
    const HoareRoom other;
    auto in = monitor.enter();
    CHECK(thrown_by([&] { in.wait(other.first); }).code == Errc::misuse);
    CHECK(thrown_by([&] { in.signal(other.first); }).code == Errc::misuse);
    CHECK(thrown_by([&] { return in.empty({}); }).code == Errc::misuse);
    CHECK(thrown_by([&] { return monitor.condition(""); }).code == Errc::bad_argument);
    CHECK(in.inside());
}

TEST_CASE_FIXTURE(HoareRoom, "too many conditions is an error, and the old ones still work") {
    const auto error = thrown_by([&] {
        for (int count = 0; count < 100'000; ++count) {
            static_cast<void>(monitor.condition(std::to_string(count)));
        }
    });
    CHECK(error.code == Errc::too_large);
    CHECK(monitor.condition("first") == first);
}

TEST_CASE_FIXTURE(HoareRoom, "a signal_and_wait that is refused has signalled nobody") {
    const Child sleeper = waiter("a");
    auto in = monitor.enter();
    CHECK(thrown_by([&] { in.signal_and_wait(first, {}); }).code == Errc::misuse);
    CHECK(in.waiting(first) == 1);
}
