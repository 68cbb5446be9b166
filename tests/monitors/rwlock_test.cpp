#include "line.hpp"

#include <support/errors.hpp>
#include <support/sandbox.hpp>

#include <baton/monitors/rwlock.hpp>

#include <doctest/doctest.h>

#include <mutex>
#include <random>
#include <shared_mutex>
#include <thread>

using namespace std::chrono_literals;
using baton::Errc;
using baton::RwLock;
using baton::RwPolicy;
using test::Child;
using test::expect;
using test::thrown_by;

namespace {

/// The order in which those who queue behind a writer get in: "r" for each reader, and a writer's
/// own name. Readers who are let in together have no order among themselves.
std::string order_behind_writer(RwPolicy policy, const std::vector<std::string>& arrivals) {
    const test::Name name;
    const RwLock lock{name, {.policy = policy}};
    const test::Log log;
    std::unique_lock writing{lock};
    test::Line line{name};
    for (const std::string& word : arrivals) {
        line.add([&] {
            word == "r" ? lock.lock_shared() : lock.lock();
            log.add(word);
            word == "r" ? lock.unlock_shared() : lock.unlock();
        });
    }
    writing.unlock();
    CHECK(line.finish());
    return log.str();
}

bool another_can_read(const RwLock& lock) {
    return Child{[&] { _exit(std::shared_lock{lock, std::try_to_lock} ? 0 : 1); }}.join() == 0;
}

constexpr std::array policies{RwPolicy::fifo, RwPolicy::alternating, RwPolicy::broadcast};

} // namespace

TEST_CASE("each policy orders waiting readers and writers in its own way") {
    const std::vector<std::string> arrivals{"w1", "r", "w2", "r", "r", "w3"};
    CHECK(order_behind_writer(RwPolicy::fifo, arrivals) == "w1 r w2 r r w3");
    CHECK(order_behind_writer(RwPolicy::alternating, arrivals) == "r r r w1 w2 w3");
    CHECK(order_behind_writer(RwPolicy::broadcast, arrivals) == "r r r w1 w2 w3");
}

TEST_CASE("readers share, and only under broadcast do new ones pass a waiting writer") {
    for (const RwPolicy policy : policies) {
        const test::Name name;
        const RwLock lock{name, {.policy = policy}};
        std::shared_lock reading{lock};
        CHECK(another_can_read(lock));
        test::Line line{name};
        line.add([&] { const std::unique_lock writing{lock}; });
        CHECK(another_can_read(lock) == (policy == RwPolicy::broadcast));
        reading.unlock();
        CHECK(line.finish());
    }
}

TEST_CASE("a lock is fifo by default and takes a new policy only while it is idle") {
    const test::Name name;
    const RwLock plain{name};
    const RwLock other{name, {.policy = RwPolicy::broadcast}};
    CHECK(plain.policy() == RwPolicy::fifo);
    Child reader = test::holder([&] { return std::shared_lock{plain}; });
    CHECK(thrown_by([&] { other.lock_shared(); }).says("fifo, not broadcast"));
    reader.kill();
    const std::shared_lock reading{other};
    CHECK(plain.policy() == RwPolicy::broadcast);
}

TEST_CASE("the standard locks can time out, and a holder cannot wait for itself") {
    const test::Name name;
    const RwLock lock{name};
    Child writer = test::holder([&] { return std::unique_lock{lock}; });
    CHECK_FALSE(std::shared_lock{lock, 5ms}.owns_lock());
    CHECK_FALSE(std::unique_lock{lock, std::chrono::steady_clock::now() + 5ms}.owns_lock());
    writer.kill();
    const std::shared_lock reading{lock};
    CHECK(thrown_by([&] { lock.lock(); }).code == Errc::misuse);
}

TEST_CASE("holders are told of a dead writer until another has finished") {
    const test::Name name;
    const RwLock lock{name};
    Child writer = test::holder([&] { return std::unique_lock{lock}; });
    test::Line line{name};
    line.add([&] {
        const std::shared_lock reading{lock};
        expect(lock.writer_died(), "the reader is told");
    });
    line.add([&] {
        const std::unique_lock writing{lock};
        expect(lock.writer_died(), "the writer is told");
    });
    writer.kill();
    CHECK(line.finish());
    CHECK_FALSE(lock.writer_died());
}

TEST_CASE("a dead reader and a dead waiting writer hold nobody up") {
    for (const RwPolicy policy : {RwPolicy::fifo, RwPolicy::alternating}) {
        const test::Name name;
        const RwLock lock{name, {.policy = policy}};
        Child reader = test::holder([&] { return std::shared_lock{lock}; });
        test::Line line{name};
        Child& doomed = line.add([&] { lock.lock(); });
        Child& behind = line.add([&] { const std::shared_lock reading{lock}; });
        doomed.kill();
        CHECK(behind.join() == 0);
        line.add([&] { const std::unique_lock writing{lock}; });
        reader.kill();
        CHECK(line.finish());
        CHECK_FALSE(lock.writer_died());
    }
}

TEST_CASE("under random requests and time-outs a writer is always alone") {
    for (const RwPolicy policy : policies) {
        const test::Name name;
        const RwLock lock{name, {.policy = policy}};
        const test::Shared<std::atomic<int>> weight; // 1 for each reader, 100 for each writer.
        std::vector<Child> children;
        for (unsigned seed = 0; seed < 4; ++seed) {
            children.emplace_back([&] {
                std::minstd_rand random{seed + 1};
                for (int held = 0; held < 40;) {
                    const bool writing = random() % 3 == 0;
                    const auto limit = random() % 2000 * 1us;
                    if (!(writing ? lock.try_lock_for(limit) : lock.try_lock_shared_for(limit)))
                        continue;
                    ++held;
                    const int mine = writing ? 100 : 1;
                    expect(weight->fetch_add(mine) < (writing ? 1 : 100), "nobody is in the way");
                    std::this_thread::sleep_for(50us);
                    *weight -= mine;
                    writing ? lock.unlock() : lock.unlock_shared();
                }
            });
        }
        for (Child& child : children) CHECK(child.join() == 0);
    }
}
