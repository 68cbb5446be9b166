// The signals that the automatic kinds make for themselves, just before each commit.
//
// A general predicate may use its waiter's locals, so only the waiter can test it: all such waiters
// are released, but only when something has changed, so they do not wake each other for ever.
// A named predicate reads the state alone, so the leaver tests it and releases one waiter, who does
// the same in its turn. If that one lacks another waiter's predicate, it releases that waiter even
// though it has changed nothing itself, since the leaver relied on it.
#include <baton/core/participant.hpp>

#include <utility>

namespace baton::core {

void Participant::release_awaiters() {
    const bool relaying = std::exchange(relaying_, false);
    std::optional<bool> changed;
    const auto release_if_changed = [&](std::uint32_t condition) {
        if (!changed) changed = journal_.dirty();
        if (*changed || (relaying && condition != 0)) release_all(condition);
    };
    if (conditions_.counts(0).waiting != 0) release_if_changed(0);

    std::uint32_t chosen = 0;
    std::uint64_t earliest = ~std::uint64_t{0};
    bool one_is_on_its_way = false;
    const std::uint32_t used = shared_.conditions_used();
    for (std::uint32_t condition = 1; condition < used; ++condition) {
        const QueueCounts counts = conditions_.counts(condition);
        one_is_on_its_way = one_is_on_its_way || counts.released != 0;
        if (counts.waiting == 0) continue;
        const Engine::Test* const test = engine_.predicate(condition);
        if (test == nullptr) {
            release_if_changed(condition);
            continue;
        }
        const std::uint64_t arrival = shared_.slots[conditions_.front(condition)].wait.arrival;
        if (arrival < earliest && (*test)(state_)) {
            chosen = condition;
            earliest = arrival;
        }
    }
    if (chosen != 0 && !one_is_on_its_way) release_one(chosen);
}

} // namespace baton::core
