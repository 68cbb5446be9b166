// Waits and signals. A wait passes through these stages, each made by the holder and stamped with
// its epoch, so that it commits or rolls back together with the state:
//
//   staged -> waiting -> signalled -> resumed -> over
//                  \---- timed out ----/
#include <baton/core/participant.hpp>

namespace baton::core {
namespace {

/// How long a waiter whose time is up, and who may withdraw, waits to get back in. Only a holder
/// that is stopped or very slow makes it wait at all.
constexpr std::chrono::milliseconds return_patience{250};

} // namespace

bool Participant::wait_on(const Wait& wait, const Deadline& deadline, bool may_withdraw) {
    Slot& mine = own_slot();
    if (engine_.automatic) release_awaiters();
    mine.staged = wait;
    mine.staged_in = journal_.epoch();
    commit(shared_.state.size());
    begin_staged_wait(mine);
    conditions_.insert(index_);
    shared_.header->waits = shared_.header->waits + 1;

    inside_ = false;
    release();
    // When the time is up we come back as an entrant, and stay in the condition's queue until we
    // are inside. So a signal and a time-out cannot both count: the signal wins.
    if (!await_turn(deadline) &&
        !wait_at_door(may_withdraw ? Deadline{return_patience} : Deadline{})) {
        mine.withdrawn = 1;
        ++shared_.header->timeouts;
        tend();
        return false;
    }
    const bool signalled = mine.signalled_in != 0;
    if (!signalled) ++shared_.header->timeouts;
    if (!signalled && may_withdraw) {
        abandon_wait(index_);
        release();
        return false;
    }
    inside_ = true;
    end_wait(index_);
    note_entry();
    return signalled;
}

void Participant::begin_staged_wait(Slot& slot) noexcept {
    slot.wait = slot.staged;
    slot.signalled_in = 0;
    slot.resumed_in = 0;
    slot.staged_in = 0;
}

/// Takes a wait out of whichever queue it is in.
void Participant::end_wait(std::uint32_t slot) {
    Slot& waiter = shared_.slots[slot];
    waiter.resumed_in = journal_.epoch();
    if (waiter.signalled_in == 0) return conditions_.erase(slot);
    shared_.turns[slot].store(0, std::memory_order_relaxed);
    if (waiter.broadcast == 0) relaying_ = true;
    if (waiter.counted != 0) --conditions_.counts(waiter.wait.condition).released;
}

/// Whether others may be left asleep because this signalled waiter is on its way. Under the
/// automatic kinds, only one that was released alone relays the wake-up.
bool Participant::counts_as_released(const Slot& slot) const noexcept {
    return !engine_.automatic || slot.broadcast == 0;
}

/// Moves the condition's first waiter, if it has one, to the queue for the monitor.
void Participant::release_front(std::uint32_t condition, Ticket ticket, bool broadcast) {
    const std::uint32_t slot = conditions_.front(condition);
    if (slot == owner::nobody) return;
    Slot& waiter = shared_.slots[slot];
    if (waiter.wait.condition != condition) damaged("queue member");
    // A predicate that turns out false again costs its waiter no seniority.
    if (engine_.automatic && level_of(ticket) < entry_level) {
        ticket = core::ticket(level_of(ticket), waiter.wait.arrival);
    }
    waiter.turn = ticket;
    waiter.broadcast = broadcast ? 1 : 0;
    waiter.counted = counts_as_released(waiter) ? 1 : 0;
    waiter.signalled_in = journal_.epoch();
    conditions_.erase(slot);
    conditions_.counts(condition).released += waiter.counted;
    post_turn(slot, ticket);
    shared_.header->signals = shared_.header->signals + 1;
}

void Participant::release_one(std::uint32_t condition) {
    const Priorities& levels = engine_.priorities;
    const unsigned level = levels.at_once ? immediate_level : levels.signalled;
    release_front(condition, ticket(level, next_ticket_time()), false);
}

void Participant::release_all(std::uint32_t condition) {
    const std::uint32_t waiting = conditions_.counts(condition).waiting;
    if (waiting > shared_.slots.size()) damaged("queue length");
    for (std::uint32_t released = 0; released < waiting; ++released) {
        release_front(condition, ticket(engine_.priorities.signalled, next_ticket_time()), true);
    }
}

/// The rest of a signal, under the kinds whose signaller queues up.
void Participant::yield_to_signalled() {
    commit_point();
    post_turn(index_, ticket(engine_.priorities.signaller, next_ticket_time()));
    inside_ = false;
    release();
    static_cast<void>(await_turn({})); // With no deadline it cannot fail.
    inside_ = true;
    shared_.turns[index_].store(0, std::memory_order_relaxed);
    note_entry();
}

void Participant::commit_point() {
    if (engine_.automatic) release_awaiters();
    commit(shared_.state.size());
}

} // namespace baton::core
