// Calls from one monitor into another: closed ones keep the outer monitor, open ones give it up.
#include <engine/sleepers.hpp>
#include <support/errors.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <doctest/doctest.h>

using test::Child;

namespace {

struct Nest {
    /// Starts `body` in a child, and returns once that has called pause_here().
    [[nodiscard]] Child paused(const std::function<void()>& body) const {
        Child child{body};
        arrived.await();
        return child;
    }
    void pause_here() const {
        arrived.set();
        test::hang();
    }

    /// Kills `victim` while a process waits to enter each monitor, and checks what they find.
    void check_after_death(Child& victim, int in_outer, int in_inner) const {
        const auto finds = [](const baton::Monitor<int>& monitor, int expected) {
            Child child{[&] { test::expect(*monitor.enter() == expected, "the committed value"); }};
            test::expect(test::eventually([&] { return !child.running() || child.in_semop(); }));
            return child;
        };
        std::array entrants{finds(outer, in_outer), finds(inner, in_inner)};
        victim.kill();
        for (Child& entrant : entrants) CHECK(entrant.join() == 0);
        CHECK(*outer.enter() == in_outer);
        CHECK(*inner.enter() == in_inner);
    }

    test::Name outer_name{"outer"};
    test::Name inner_name{"inner"};
    baton::Monitor<int> outer{outer_name};
    baton::Monitor<int> inner{inner_name};
    baton::Condition ready = inner.condition("ready");
    test::Flag arrived;
};

} // namespace

TEST_CASE_FIXTURE(Nest, "a closed call keeps the outer monitor while it waits in the inner") {
    Child caller = test::asleep([&] {
        auto out = outer.enter();
        inner.enter().wait(ready);
        *out = 1;
    });
    CHECK_FALSE(outer.try_enter());
    inner.enter().signal(ready);
    CHECK(*outer.enter() == 1);
    CHECK(caller.join() == 0);
}

TEST_CASE_FIXTURE(Nest, "an open call gives the outer monitor up and takes it again") {
    Child caller = test::asleep([&] {
        auto out = outer.enter();
        *out = 1;
        const int answer = out.call_open([&] {
            auto in = inner.enter();
            in.wait(ready);
            return *in;
        });
        test::expect(out.inside() && *out == 2, "it is back, after the other's visit");
        *out = answer;
    });
    auto out = outer.try_enter();
    REQUIRE(out);
    CHECK(**out == 1);
    {
        auto in = inner.enter();
        *in = 42;
        in.signal(ready);
    }
    caller.await_semop();
    **out = 2;
    out.reset();
    CHECK(caller.join() == 0);
    CHECK(*outer.enter() == 42);
}

TEST_CASE_FIXTURE(Nest, "an open call that throws comes back inside first") {
    auto out = outer.enter();
    *out = 1;
    const auto failing = [&] {
        auto in = inner.enter();
        *in = 1;
        throw std::runtime_error{"no"};
    };
    CHECK_THROWS_AS(out.call_open(failing), std::runtime_error);
    REQUIRE(out.inside());
    CHECK(*out == 1);
    CHECK(*inner.enter() == 0);
}

TEST_CASE_FIXTURE(Nest, "an open call may call back into the outer monitor, and a closed one not") {
    const auto call_back = [&] {
        const auto in = inner.enter();
        return ++*outer.enter();
    };
    auto out = outer.enter();
    CHECK(test::thrown_by(call_back).code == baton::Errc::misuse);
    CHECK(out.call_open(call_back) == 1);
}

TEST_CASE_FIXTURE(Nest, "a death inside a closed call rolls both monitors back") {
    Child victim = paused([&] {
        auto out = outer.enter();
        *out = 1;
        auto in = inner.enter();
        *in = 1;
        pause_here();
    });
    check_after_death(victim, 0, 0);
}

TEST_CASE_FIXTURE(Nest, "a death while a closed call waits frees the outer monitor") {
    Child victim = test::asleep([&] {
        auto out = outer.enter();
        *out = 1;
        auto in = inner.enter();
        *in = 1;
        in.wait(ready);
    });
    check_after_death(victim, 0, 1);
    inner.look_for_dead();
    CHECK(inner.enter().empty(ready));
}

TEST_CASE_FIXTURE(Nest, "a death after a closed call rolls only the outer monitor back") {
    Child victim = paused([&] {
        auto out = outer.enter();
        *out = 1;
        *inner.enter() = 1;
        pause_here();
    });
    check_after_death(victim, 0, 1);
}

TEST_CASE_FIXTURE(Nest, "a death inside an open call rolls only the inner monitor back") {
    Child victim = paused([&] {
        auto out = outer.enter();
        *out = 1;
        out.call_open([&] {
            auto in = inner.enter();
            *in = 1;
            pause_here();
        });
    });
    check_after_death(victim, 1, 0);
}

TEST_CASE_FIXTURE(Nest, "a death after an open call goes back to the moment of the call") {
    Child victim = paused([&] {
        auto out = outer.enter();
        *out = 1;
        out.call_open([&] { *inner.enter() = 1; });
        *out = 2;
        pause_here();
    });
    check_after_death(victim, 1, 1);
}
