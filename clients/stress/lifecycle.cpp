// Creating, opening, looking at and removing, all at once. A removal that is not forced never robs
// a holder; one that is forced gives its users Errc::removed and nothing worse.
#include "scenario.hpp"

#include <baton/inspect/removal.hpp>
#include <baton/monitors/semaphore.hpp>

namespace baton::stress {
namespace {

constexpr unsigned most_names = 128;

class LifecycleTrial final : public Trial {
public:
    /// There are so many names that each is often idle, and so few that workers often meet.
    LifecycleTrial(std::string name, bool forced, unsigned procs)
        : Trial{std::move(name)}, forced_{forced}, names_{std::clamp(procs / 3, 1U, most_names)} {}

    [[nodiscard]] std::vector<std::string> monitors() const override {
        std::vector<std::string> all;
        all.reserve(names_);
        for (unsigned number = 0; number < names_; ++number) all.push_back(name_of(number));
        return all;
    }

    void work(Worker& worker) const override {
        worker.await_start();
        while (worker.running()) {
            const unsigned number = worker.below(names_);
            try {
                worker.one_in(3) ? remove(worker, name_of(number)) : use(worker, number);
            } catch (const Error& error) {
                if (!forced_ || error.errc() != Errc::removed) throw;
            }
        }
    }

    void audit(Worker& worker) const override {
        for (unsigned number = 0; number < names_; ++number) {
            use(worker, number);
            worker.check(inspect::remove_if_unused(name_of(number)), "a monitor vanished");
        }
    }

private:
    [[nodiscard]] std::string name_of(unsigned number) const {
        return base::concat(name(), ".", number);
    }

    void use(Worker& worker, unsigned number) const {
        const Semaphore lock{name_of(number), {.monitor = worker.options()}};
        const Semaphore::Permit permit = lock.acquire();
        if (worker.misbehaves(Fault::overlap)) baton::remove(name_of(number));
        if (!forced_) { // After a forced removal, the old lock and the new may each have a holder.
            worker.claim(marks_->at(number), "the lock");
            worker.linger();
            worker.vacate(marks_->at(number), "the lock");
        }
        worker.count(Event::operations);
    }

    void remove(Worker& worker, const std::string& name) const {
        const std::optional<inspect::Snapshot> seen = inspect::snapshot(name);
        if (!seen) return;
        if (seen->status == inspect::Status::damaged || seen->status == inspect::Status::gutted) {
            worker.violate("a sound monitor was shown as damaged: " + seen->problem);
        }
        try {
            const bool removed = forced_            ? baton::remove(name)
                                 : worker.one_in(2) ? inspect::remove_if_unused(name)
                                                    : inspect::judge(*seen).garbage &&
                                                          inspect::collect(*seen).garbage;
            if (removed) worker.count(Event::removals);
        } catch (const Error& error) {
            if (error.errc() != Errc::in_use && error.errc() != Errc::timed_out) throw;
        }
    }

    bool forced_;
    unsigned names_;
    Mapped<std::array<Mark, most_names>> marks_;
};

} // namespace

Scenario lifecycle_scenario() {
    return {.name = "lifecycle",
            .summary = "creation, rm and gc racing with use",
            .variants = {"rm and gc", "rm --force"},
            .rare_paths = {Event::removals},
            .faults = {Fault::overlap},
            .prepare = [](std::string name, std::size_t variant,
                          unsigned procs) -> std::unique_ptr<Trial> {
                return std::make_unique<LifecycleTrial>(std::move(name), variant == 1, procs);
            }};
}

} // namespace baton::stress
