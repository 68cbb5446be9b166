// Readers and writers: a writer is alone, and the holds of the dead come back.
#include "scenario.hpp"

#include <baton/monitors/rwlock.hpp>

namespace baton::stress {
namespace {

/// Each side leaves its own mark and then looks for the other's, so one of two who overlap sees it.
struct Marks {
    Mark writer;
    std::array<Mark, places> readers;
    /// Dead readers whose marks were written over before a writer got past them.
    std::atomic<std::uint64_t> dead_readers;
};

class RwLockTrial final : public Trial {
public:
    RwLockTrial(std::string name, RwPolicy policy) : Trial{std::move(name)}, policy_{policy} {}

    void work(Worker& worker) const override {
        const RwLock lock = open(worker);
        worker.await_start();
        while (worker.running()) {
            const bool writes = worker.one_in(4);
            const bool alone = writes && !worker.misbehaves(Fault::overlap);
            const Deadline deadline = worker.deadline();
            if (!(alone ? lock.try_lock_until(deadline) : lock.try_lock_shared_until(deadline))) {
                worker.count(Event::timeouts);
                continue;
            }
            writes ? write(worker, lock) : read(worker);
            alone ? lock.unlock() : lock.unlock_shared();
            worker.count(Event::operations);
        }
    }

    void audit(Worker& worker) const override {
        const RwLock lock = open(worker);
        lock.lock();
        write(worker, lock);
    }

private:
    [[nodiscard]] RwLock open(const Worker& worker) const {
        return RwLock{name(), {.policy = policy_, .monitor = worker.options()}};
    }

    void read(Worker& worker) const {
        Mark& mine = marks_->readers[worker.place()];
        if (mine.exchange(worker.id()) != 0) ++marks_->dead_readers;
        worker.check(!worker.lives(marks_->writer), "a reader came in beside a writer");
        worker.linger();
        mine = 0;
    }

    void write(Worker& worker, const RwLock& lock) const {
        const bool inherited = worker.claim(marks_->writer, "the write lock");
        worker.check(!inherited || lock.writer_died(), "a writer's death went untold");
        for (Mark& mark : std::span{marks_->readers}.first(worker.procs())) {
            if (mark == 0) continue;
            worker.check(!worker.lives(mark.exchange(0)), "a writer came in beside a reader");
            ++marks_->dead_readers;
        }
        worker.count(Event::recoveries, marks_->dead_readers.exchange(0));
        worker.linger();
        worker.vacate(marks_->writer, "the write lock");
    }

    RwPolicy policy_;
    Mapped<Marks> marks_;
};

} // namespace

Scenario rwlock_scenario() {
    return {
        .name = "rwlock",
        .summary = "readers and writers, under each policy",
        .variants = {to_string(RwPolicy{0}), to_string(RwPolicy{1}), to_string(RwPolicy{2})},
        .rare_paths = {Event::timeouts},
        .faults = {Fault::overlap, Fault::calm},
        .prepare = [](std::string name, std::size_t variant, unsigned) -> std::unique_ptr<Trial> {
            return std::make_unique<RwLockTrial>(std::move(name), static_cast<RwPolicy>(variant));
        }};
}

} // namespace baton::stress
