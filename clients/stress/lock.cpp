// The monitor of `baton lock`: no slot has two holders, and the dead's slots all come back.
#include "scenario.hpp"

#include <baton/monitors/semaphore.hpp>

namespace baton::stress {
namespace {

constexpr unsigned most_slots = 3;

class LockTrial final : public Trial {
public:
    LockTrial(std::string name, unsigned slots) : Trial{std::move(name)}, slots_{slots} {}

    void work(Worker& worker) const override {
        const Semaphore lock = open(worker);
        worker.await_start();
        while (worker.running()) {
            const SemaphoreRequest request{.weight = 1 + worker.below(slots_),
                                           .rank = worker.below(3)};
            auto permit = lock.try_acquire(worker.deadline(), request);
            if (!permit) {
                worker.count(Event::timeouts);
                continue;
            }
            worker.check(permit->slots().size() == request.weight, "a permit had the wrong weight");
            if (worker.misbehaves(Fault::overlap)) permit->release();
            use(worker, *permit);
        }
    }

    void audit(Worker& worker) const override {
        use(worker, open(worker).acquire({.weight = slots_}));
    }

private:
    [[nodiscard]] Semaphore open(const Worker& worker) const {
        return Semaphore{name(), {.slots = slots_, .monitor = worker.options()}};
    }

    void use(Worker& worker, const Semaphore::Permit& permit) const {
        for (const unsigned slot : permit.slots()) {
            const bool inherited = worker.claim(marks_->at(slot), "a slot");
            worker.check(!inherited || permit.holder_died(), "a holder's death went untold");
        }
        worker.linger();
        for (const unsigned slot : permit.slots()) worker.vacate(marks_->at(slot), "a slot");
        worker.count(Event::operations);
    }

    unsigned slots_;
    Mapped<std::array<Mark, most_slots>> marks_;
};

} // namespace

Scenario lock_scenario() {
    return {
        .name = "lock",
        .summary = "slots, weights and time-outs",
        .variants = {"one slot", "three slots"},
        .rare_paths = {Event::timeouts},
        .faults = {Fault::overlap},
        .prepare = [](std::string name, std::size_t variant, unsigned) -> std::unique_ptr<Trial> {
            return std::make_unique<LockTrial>(std::move(name), variant == 0 ? 1 : most_slots);
        }};
}

} // namespace baton::stress
