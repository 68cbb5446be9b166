#include <bench/team.hpp>

#include <algorithm>
#include <sched.h>
#include <span>
#include <thread>

namespace bench {

void pin(int nth) {
    cpu_set_t cores;
    test::expect(sched_getaffinity(0, sizeof cores, &cores) == 0, "sched_getaffinity");
    nth %= CPU_COUNT(&cores);
    for (std::size_t core = 0; core < CPU_SETSIZE; ++core) {
        if (CPU_ISSET(core, &cores) && nth-- != 0) CPU_CLR(core, &cores);
    }
    test::expect(sched_setaffinity(0, sizeof cores, &cores) == 0, "sched_setaffinity");
}

void Team::add(const std::function<void(Worker&)>& job) {
    Worker& worker = workers_->at(children_.size());
    children_.emplace_back([&] {
        worker.started_ = true;
        job(worker);
    });
}

double Team::measure(double seconds) {
    const std::chrono::duration<double> period{seconds};
    const std::span members = std::span{*workers_}.first(children_.size());
    test::expect(test::eventually([&] {
        return std::ranges::all_of(members,
                                   [](const Worker& worker) { return worker.started_.load(); });
    }));
    std::this_thread::sleep_for(period / 2);
    const long before = units();
    const Clock::time_point start = Clock::now();
    std::this_thread::sleep_for(period);
    test::expect(test::eventually([&] { return units() > before; }), "the team gets work done");
    const long done = units() - before;
    const double elapsed = seconds_since(start);

    for (Worker& worker : *workers_) worker.stop_ = true;
    for (test::Child& child : children_) test::expect(child.join() == 0, "each worker ends well");
    return elapsed / static_cast<double>(done);
}

long Team::units() const {
    long total = 0;
    for (std::size_t index = 0; index < children_.size(); ++index)
        total += (*workers_)[index].units_;
    return total;
}

} // namespace bench
