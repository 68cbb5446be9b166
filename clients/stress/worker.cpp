#include "worker.hpp"

#include <csignal>
#include <thread>
#include <unistd.h>

namespace baton::stress {

using base::concat;
using std::chrono::microseconds;

Worker::Worker(const Settings& settings, Record& record, WorkerId id, std::uint64_t seed,
               int start_line)
    : settings_{settings}, record_{record}, id_{id}, random_{seed}, start_line_{start_line} {}

void Worker::await_start() const noexcept {
    count(Event::arrivals);
    char nothing = 0;
    while (read(start_line_, &nothing, 1) < 0 && errno == EINTR) {
    }
}

Deadline Worker::deadline() {
    if (!one_in(4) || settings_.planted == Fault::calm) return {};
    return microseconds{one_in(2) ? 0 : below(300)};
}

void Worker::violate(std::string_view violation) const {
    record_.fail(concat(violation, " (seen by pid ", getpid(), ")"));
    count(Event::violations);
}

bool Worker::claim(Mark& mark, std::string_view thing) const {
    const WorkerId before = mark.exchange(id_);
    if (before == 0) return false;
    if (lives(before)) {
        violate(concat("two processes had ", thing, " at once"));
        return false;
    }
    count(Event::recoveries);
    return true;
}

void Worker::vacate(Mark& mark, std::string_view thing) const {
    if (mark.exchange(0) != id_) violate(concat(thing, " was taken from a living process"));
}

void Worker::linger() {
    if (record_.ambush && record_.ambush.exchange(false)) {
        count(Event::ambushes);
        record_.crew[place()].living = 0;
        static_cast<void>(std::raise(SIGKILL));
    }
    while (settings_.planted == Fault::stall) pause();
    if (one_in(256)) std::this_thread::sleep_for(microseconds{below(100)});
}

} // namespace baton::stress
