#include <bench/team.hpp>

#include <sched.h>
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
    children_.emplace_back([&] { job(worker); });
}

double Team::measure(double seconds) {
    const std::chrono::duration<double> period{seconds};
    std::this_thread::sleep_for(period / 4);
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
