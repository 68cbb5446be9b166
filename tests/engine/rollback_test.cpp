// What an exception that unwinds the guard takes back, and the limits of the undo log.
#include <engine/sleepers.hpp>
#include <support/errors.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <doctest/doctest.h>

#include <random>

using namespace std::chrono_literals;
using baton::Errc;
using baton::Kind;
using test::Child;
using test::thrown_by;

namespace {

constexpr std::size_t bulk_bytes = 4096;

struct Mishap {};

template <Kind K>
struct Store {
    /// Runs `body` inside, then unwinds the guard.
    void fail_after(const std::function<void(baton::Guard<int, K>&)>& body) const {
        try {
            auto in = monitor.enter();
            body(in);
            throw Mishap{};
        } catch (const Mishap&) { // NOLINT(bugprone-empty-catch): the unwinding is the point.
        }
    }

    [[nodiscard]] Child waiter() const {
        return test::asleep([this] { monitor.enter().wait(changed); });
    }

    test::Name name;
    baton::Monitor<int, K> monitor{name, {.bulk_bytes = bulk_bytes, .undo_bytes = 1024}};
    baton::Condition changed = monitor.condition("changed");
};
using Blocking = Store<Kind::hoare>;
using Nonblocking = Store<Kind::priority_nonblocking>;

} // namespace

TEST_CASE_FIXTURE(Nonblocking, "an exception takes back the state, edits, holdings and signals") {
    const std::array waiters{waiter(), waiter()};
    fail_after([&](auto& in) {
        *in = 1;
        in.template edit<long>(8) = 1;
        in.hold(in.self(), 1);
        in.signal(changed);
        in.signal_all(changed);
    });
    const auto in = monitor.enter();
    CHECK(*in == 0);
    CHECK(in.read<long>(8) == 0);
    CHECK(in.holding(in.self()).amount == 0);
    CHECK(in.waiting(changed) == 2);
    CHECK(in.released(changed) == 0);
}

TEST_CASE_FIXTURE(Blocking, "a wait and a blocking signal are commit points") {
    fail_after([&](auto& in) {
        *in = 1;
        in.wait(changed, {.deadline = 0s});
        *in = -1;
    });
    CHECK(*monitor.enter() == 1);

    Child sleeper = waiter();
    fail_after([&](auto& in) {
        *in = 2;
        in.signal(changed);
        *in = -1;
    });
    CHECK(*monitor.enter() == 2);
    CHECK(sleeper.join() == 0);
}

TEST_CASE_FIXTURE(Blocking, "a visit made during another's unwinding commits") {
    struct Cleanup {
        const baton::Monitor<int>& monitor;
        ~Cleanup() { *monitor.enter() = 7; } // NOLINT(bugprone-exception-escape): fails the test.
    };
    const auto fail = [&] {
        const Cleanup cleanup{monitor};
        throw Mishap{};
    };
    CHECK_THROWS_AS(fail(), Mishap);
    CHECK(*monitor.enter() == 7);
}

TEST_CASE_FIXTURE(Blocking, "random overlapping edits commit and roll back as a copy does") {
    std::mt19937 random{5};
    std::vector<std::byte> committed(bulk_bytes);
    for (int round = 0; round < 500; ++round) {
        fail_after([&](auto& in) {
            for (auto edits = random() % 8; edits != 0; --edits) {
                std::ranges::fill(in.edit(random() % 200, random() % 64), std::byte(random()));
                if (random() % 6 != 0) continue;
                in.commit();
                std::ranges::copy(in.bulk(), committed.begin());
            }
        });
        REQUIRE(std::ranges::equal(monitor.enter().bulk(), committed));
    }
}

TEST_CASE_FIXTURE(Blocking, "edits that overflow the undo log are refused and taken back") {
    const auto fill = [&](bool committing) {
        auto in = monitor.enter();
        for (std::size_t offset = 0; offset < bulk_bytes; offset += sizeof(long)) {
            in.edit<long>(offset) = -1;
            if (committing) in.commit();
        }
    };
    const auto count = [&](int value) {
        return static_cast<std::size_t>(
            std::ranges::count(monitor.enter().bulk(), std::byte(value)));
    };
    const auto error = thrown_by([&] { fill(false); });
    CHECK(error.code == Errc::too_large);
    CHECK(error.says("undo_bytes"));
    CHECK(error.says(name.str()));
    CHECK(count(0) == bulk_bytes);
    fill(true);
    CHECK(count(0xff) == bulk_bytes);
}

TEST_CASE_FIXTURE(Blocking, "a place outside the bulk area is refused") {
    auto in = monitor.enter();
    CHECK_THROWS_AS(static_cast<void>(in.edit<long>(bulk_bytes)), baton::Error);
    CHECK_THROWS_AS(static_cast<void>(in.read<long>(1)), baton::Error);
    CHECK_THROWS_AS(static_cast<void>(in.edit(8, SIZE_MAX - 4)), baton::Error);
    CHECK(in.read<long>(bulk_bytes - sizeof(long)) == 0);
}

TEST_CASE_FIXTURE(Blocking, "a guard that is outside cannot edit or hold") {
    const auto is_refused = [](auto& guard) {
        return thrown_by([&] { guard.template edit<long>(0) = 1; }).code == Errc::misuse &&
               thrown_by([&] { guard.hold(0, 1); }).code == Errc::misuse;
    };
    auto in = monitor.enter();
    CHECK(Child{[&] { test::expect(is_refused(in), "an inherited guard is refused"); }}.join() ==
          0);
    in.leave();
    CHECK(is_refused(in));
    CHECK(monitor.enter().read<long>(0) == 0);
}
