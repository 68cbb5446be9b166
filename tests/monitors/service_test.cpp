#include "line.hpp"

#include <support/errors.hpp>
#include <support/sandbox.hpp>

#include <baton/monitors/service.hpp>

#include <doctest/doctest.h>

#include <csignal>
#include <random>
#include <thread>

using namespace std::chrono_literals;
using baton::Errc;
using baton::Service;
using baton::Until;
using test::Child;
using test::expect;
using test::thrown_by;

namespace {

constexpr std::size_t part = 16384;

[[noreturn]] void reverse_for_ever(const Service& service) {
    const auto barber = service.barber();
    for (;;) {
        std::string text = barber.next().value_or("");
        std::ranges::reverse(text);
        const auto failure =
            thrown_by([&] { return barber.reply(text, static_cast<int>(text.size())); });
        expect(failure.code == Errc{} || failure.code == Errc::partner_died,
               failure.message.c_str());
    }
}

void expect_reversed(const Service& service, const std::string& text) {
    const baton::Reply reply = service.call(text);
    expect(std::ranges::equal(reply.text, std::string{text.rbegin(), text.rend()}),
           "its own reply");
    expect(reply.status == static_cast<int>(text.size()), "its own status");
}

std::function<void()> deserted(const Service& service) {
    return [&service] {
        expect(thrown_by([&] { return service.call("x"); }).code == Errc::partner_died, "told");
    };
}

} // namespace

TEST_CASE("requests and replies keep their bytes at every length") {
    const test::Name name;
    const Service service{name};
    const Child barber{[&] { reverse_for_ever(service); }};
    for (const std::size_t length :
         {std::size_t{0}, part - 1, part, part + 1, 2 * part, 70 * part + 5}) {
        CHECK_NOTHROW(expect_reversed(service, test::noise(length, 3)));
    }
}

TEST_CASE("customers who come before the barber are served in order, but not the dead") {
    const test::Name name;
    const Service service{name};
    const auto barber = service.barber();
    test::Line line{name};
    for (const std::string word : {"a", "b", "c"}) {
        line.add([&] { expect(service.call(word).text == word + word, "its own reply"); });
    }
    line.add([&] { static_cast<void>(service.call("dead")); }).kill();
    std::string order;
    while (const auto request = barber.next(0s)) {
        order += *request;
        barber.reply(*request + *request);
    }
    CHECK(order == "abc");
    CHECK(line.finish());
}

TEST_CASE("barbers work side by side, and a caller who will not queue needs a free one") {
    const test::Name name;
    const Service service{name};
    CHECK_FALSE(service.try_call("nobody", 0s, Until::accepted));
    const auto barber = service.barber();
    test::Line line{name};
    line.add([&] { expect(service.call("slow").text == "done", "it is served"); });
    CHECK(barber.next() == "slow");
    CHECK(Child{[&] { expect(!service.try_call("busy", 0s, Until::accepted)); }}.join() == 0);

    Child second{[&] { reverse_for_ever(service); }};
    test::await_waiting(name, second);
    Child hasty{[&] {
        const auto reply = service.try_call("ab", 0s, Until::accepted);
        expect(reply && reply->text == "ba", "it is served");
    }};
    CHECK(hasty.join() == 0);
    barber.reply("done");
    CHECK(line.finish());
}

TEST_CASE("a customer is told if its barber dies or drops the request") {
    const test::Name name;
    const Service service{name};
    test::Line line{name};
    for (int customers = 0; customers < 3; ++customers) line.add(deserted(service));
    test::holder([&] {
        auto barber = service.barber();
        expect(barber.next() == "x");
        return barber;
    }).kill();
    {
        const auto barber = service.barber();
        CHECK(barber.next() == "x");
        CHECK(barber.next() == "x");
    }
    CHECK(line.finish());
}

TEST_CASE("a barber is told if its customer dies or gives up") {
    const test::Name name;
    const Service service{name};
    const auto barber = service.barber();
    CHECK(thrown_by([&] { return barber.reply("early"); }).code == Errc::misuse);
    test::Line line{name};
    Child& customer = line.add([&] {
        static baton::Cancellation impatience;
        static_cast<void>(std::signal(SIGUSR1, [](int) { impatience.request(); }));
        expect(!service.try_call("x", baton::Deadline{}.or_when(impatience), Until::accepted));
    });
    CHECK(barber.next() == "x");
    test::await_waiting(name, customer);
    SUBCASE("dies") {
        customer.signal(SIGKILL);
    }
    SUBCASE("gives up") {
        customer.signal(SIGUSR1);
    }
    CHECK(line.finish());
    CHECK(thrown_by([&] { return barber.reply("late"); }).code == Errc::partner_died);
    CHECK_FALSE(barber.next(0s));
}

TEST_CASE("a request that a dead barber had not begun goes to another, and keeps its place") {
    const test::Name name;
    const Service service{name};
    test::Line line{name};
    Child& asleep = line.add([&] { reverse_for_ever(service); });
    test::stop_asleep(asleep);
    Child& first = line.add([&] { static_cast<void>(service.call("first")); });
    line.add([&] { static_cast<void>(service.call("second")); });
    asleep.kill();
    REQUIRE(test::eventually([&] {
        const auto seen = baton::inspect::snapshot(name);
        return seen && std::ranges::any_of(seen->waiters, [&](const auto& waiter) {
                   return waiter.process.pid == first.pid() && waiter.condition == "turn";
               });
    }));
    const auto barber = service.barber();
    for (const char* request : {"first", "second"}) {
        CHECK(barber.next() == request);
        barber.reply("");
    }
    CHECK(line.finish());
}

TEST_CASE("a stopped customer does not hold its barber past a deadline, and loses nothing") {
    const test::Name name;
    const Service service{name};
    const auto barber = service.barber();
    const std::string request = test::noise(3 * part, 1);
    test::Line line{name};
    Child& brief = line.add([&] { expect(service.call("brief").text == "kept"); });
    Child& lengthy = line.add([&] { expect(service.call(request).text == "whole"); });
    test::stop_asleep(brief);
    test::stop_asleep(lengthy);
    CHECK(barber.next(0s) == "brief");
    CHECK(barber.reply("kept", 0, 0s));
    CHECK_FALSE(barber.next(0s));
    brief.resume();
    lengthy.resume();
    CHECK(barber.next() == request);
    barber.reply("whole");
    CHECK(line.finish());
}

TEST_CASE("a barber belongs to one thread, and a thread is one barber") {
    const test::Name name;
    const Service service{name};
    const auto barber = service.barber();
    CHECK(thrown_by([&] { return service.barber(); }).code == Errc::misuse);
    test::Thrown elsewhere;
    std::thread{[&] { elsewhere = thrown_by([&] { return barber.next(0s); }); }}.join();
    CHECK(elsewhere.code == Errc::misuse);
}

TEST_CASE("under random kills every call ends in its own reply or in an error") {
    const test::Name name;
    const Service service{name};
    const test::Shared<std::atomic<unsigned>> replies;
    std::minstd_rand random{1};
    const auto start = [&](std::size_t role) {
        return Child{[&] {
            if (role < 2) reverse_for_ever(service);
            for (;;) {
                const auto text = test::noise(random() % 4 == 0 ? random() % (3 * part) : 9,
                                              static_cast<unsigned>(random()));
                const auto failure = thrown_by([&] { expect_reversed(service, text); });
                if (failure.code == Errc{}) ++*replies;
                expect(failure.code == Errc{} || failure.code == Errc::partner_died,
                       failure.message.c_str());
            }
        }};
    };
    std::array children{start(0), start(1), start(2), start(3), start(4)};
    for (int kills = 0; kills < 100; ++kills) {
        const unsigned before = *replies;
        REQUIRE(test::eventually([&] { return *replies > before + 5; }));
        const std::size_t role = random() % children.size();
        REQUIRE(children.at(role).kill() == 137);
        children.at(role) = start(role);
    }
    for (Child& child : children) CHECK(child.kill() == 137);
    CHECK_FALSE(service.barber().next(0s));
    const auto seen = baton::inspect::snapshot(name);
    CHECK((seen && seen->number("workers") == 0U && seen->number("busy") == 0U));
}

TEST_CASE("a call that gives up unaccepted is never carried out") {
    const test::Name name;
    const Service service{name};
    CHECK_FALSE(service.try_call("withdrawn", 1ms, Until::accepted));
    Child barber{[&] {
        const auto role = service.barber();
        expect(role.next() == "second", "the first request is gone");
        role.reply("done");
    }};
    CHECK(service.call("second").text == "done");
    CHECK(barber.join() == 0);
}
