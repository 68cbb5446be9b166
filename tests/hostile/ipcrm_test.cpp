// ipcrm of a monitor's objects, behind its back.
#include "tampering.hpp"

#include <baton/inspect/removal.hpp>

#include <doctest/doctest.h>

using namespace hostile;
using baton::sysv::all_roles;
using test::Child;
using test::expect;
using test::thrown_by;
using Items = std::vector<std::string>;

namespace {

/// Removes the objects whose roles are bits of `subset`.
void ipcrm_each(std::string_view name, unsigned subset) {
    for (const Role role : all_roles) {
        if ((subset >> static_cast<unsigned>(role) & 1U) != 0) ipcrm(name, role);
    }
}

constexpr unsigned all_four = 0b1111;
constexpr unsigned state_bit = 1U << static_cast<unsigned>(Role::state);

} // namespace

TEST_CASE("an idle queue keeps its items through the loss of any objects but its state") {
    for (unsigned subset = 1; subset <= all_four; ++subset) {
        CAPTURE(subset);
        const test::Name name;
        leave_queue(name, {"one", "two"});
        ipcrm_each(name, subset);
        CHECK(drain(name) == ((subset & state_bit) != 0 ? Items{} : Items{"one", "two"}));
        CHECK(objects_of(name) == 4);
    }
}

TEST_CASE("a mended queue has back what a dead consumer had leased") {
    for (const Role role : {Role::security, Role::conditions, Role::semaphores}) {
        CAPTURE(role);
        const test::Name name;
        leave_queue(name, {"one", "two"});
        Child{[&] {
            baton::Queue::Lease lease;
            expect(baton::Queue{name}.lease(lease) == baton::Outcome::done);
            _exit(0);
        }}.join();
        ipcrm(name, role);
        CHECK(drain(name) == Items{"one", "two"});
    }
}

TEST_CASE("a held lock gets no second holder while any of its objects is left") {
    for (unsigned subset = 1; subset < all_four; ++subset) {
        CAPTURE(subset);
        const test::Name name;
        Child holder = lock_holder(name);
        ipcrm_each(name, subset);
        const int left = objects_of(name);

        const test::Thrown thrown = thrown_by([&] { return lock_is_free(name); });
        CHECK(thrown.code == Errc::damaged);
        CHECK(thrown.says("removed while it was in use"));
        CHECK(objects_of(name) == left);

        holder.kill();
        CHECK(lock_is_free(name));
    }
}

TEST_CASE("neither rm nor gc takes the rest of a held lock away") {
    for (unsigned subset = 1; subset < all_four; ++subset) {
        CAPTURE(subset);
        const test::Name name;
        const Child holder = lock_holder(name);
        ipcrm_each(name, subset);
        CHECK_FALSE(baton::inspect::collect(baton::inspect::snapshot(name).value()).garbage);
        CHECK(thrown_by([&] { return baton::inspect::remove_if_unused(name); }).code ==
              Errc::in_use);
        CHECK(baton::inspect::remove_by_force(name));
        CHECK(objects_of(name) == 0);
    }
}

TEST_CASE("those who are attached carry on when a segment is removed") {
    for (const Role role : baton::sysv::segment_roles) {
        CAPTURE(role);
        const test::Name name;
        Child holder = lock_holder(name);
        Child waiter{[&] { expect(baton::Semaphore{name}.acquire().holder_died()); }};
        waiter.await_semop();
        ipcrm(name, role);
        holder.kill();
        CHECK(waiter.join() == 0);
    }
}

TEST_CASE("sleepers wake with an error when the set is removed, and the items are kept") {
    const test::Name name;
    const std::string item(1000, 'x');
    leave_queue(name, Items(4, item));
    Child producer{[&] {
        const test::Thrown thrown = thrown_by([&] { baton::Queue{name}.push(item); });
        expect(thrown.code == Errc::damaged && thrown.says("semaphore set was removed"));
    }};
    producer.await_semop();
    ipcrm(name, Role::semaphores);
    CHECK(producer.join() == 0);
    CHECK(drain(name) == Items(4, item));
}

TEST_CASE("many who open an idle queue at once do not take each other for its users") {
    constexpr std::size_t openers = 12;
    for (int round = 0; round < 8; ++round) {
        const test::Name name;
        leave_queue(name, {"kept"});
        ipcrm(name, Role::semaphores);
        const test::Flag go;
        std::vector<Child> children;
        children.reserve(openers);
        for (std::size_t opener = 0; opener < openers; ++opener) {
            children.emplace_back([&] {
                go.await();
                baton::Queue{name}.push("new");
            });
        }
        go.set();
        for (Child& child : children) CHECK(child.join() == 0);
        CHECK(drain(name).size() == 1 + openers);
    }
}
