// Noticing the dead, rolling back, and burying them. Whoever does this holds the monitor and may
// die too, so every step is either committed or can be done again.
#include <baton/core/participant.hpp>

#include <baton/base/process.hpp>

namespace baton::core {

/// Called from outside, after a wake-up that may have been a death and before saying "busy".
void Participant::check_for_deaths() {
    // The word is read before the tokens. The other way round, a newcomer that attached and
    // entered in between would seem to hold it with its token down.
    const owner::Word seen = word_->load();
    const std::vector<unsigned short> values = shared_.semaphores.values();
    if (owner::held(seen) && !shared_.holder_lives(seen, values)) {
        return tend(seen & owner::tenant_bits);
    }
    // A newcomer can mislead this loop, but only into asking for chores that are not needed.
    const std::uint32_t used = shared_.slots_used();
    for (std::uint32_t slot = 0; slot < used; ++slot) {
        const Presence presence = shared_.slots[slot].presence;
        // The spare is never present: all that shows of it is its ticket, or its name as heir.
        const bool active =
            presence == Presence::present || shared_.doors[slot] != 0 || slot == owner::heir(seen);
        if (presence == Presence::left || (active && values[Shared::token(slot)] == 0))
            return tend();
    }
}

/// Sees to it, without blocking, that the chores are done and an heir is chosen afresh: does so
/// itself if the word is free or held by `dead_tenant`, and otherwise leaves it to the holder.
void Participant::tend(owner::Word dead_tenant) {
    owner::Word seen = word_->load();
    for (;;) {
        check_not_ended(seen);
        const bool held = owner::held(seen);
        if (held && (seen & owner::tenant_bits) != dead_tenant) {
            if (word_->compare_exchange_weak(seen, seen | owner::chores)) return;
        } else if (word_->compare_exchange_weak(seen, tenant_ | owner::chores)) {
            // This breaks no reservation: burials wait while a ticket outranks entry, and the same
            // ticket will win again.
            if (held) roll_back();
            return release();
        }
    }
}

/// Takes the state, the waits and the signals back to the last commit point.
void Participant::roll_back() {
    if (journal_.epoch() % 2 == 0 && journal_.dirty()) {
        shared_.header->rollbacks = shared_.header->rollbacks + 1;
    }
    journal_.restore();
    const std::uint64_t epoch = journal_.epoch();
    for (Slot& slot : shared_.slots.first(shared_.slots_used())) {
        if (slot.presence == Presence::vacant) continue;
        for (Cell<std::uint64_t>* stamp :
             {&slot.staged_in, &slot.signalled_in, &slot.resumed_in, &slot.buried_in}) {
            if (*stamp == epoch) *stamp = 0;
        }
        // What is still stamped was committed, and its second half may be missing.
        if (slot.staged_in != 0) begin_staged_wait(slot);
        if (slot.buried_in != 0) slot.presence = Presence::vacant;
    }
    journal_.advance();
    reindex();
}

/// Builds the queues, their counts and the waiters' turn tickets from the slots.
void Participant::reindex() {
    conditions_.clear();
    const std::uint32_t used = shared_.slots_used();
    for (std::uint32_t index = 0; index < used; ++index) {
        Slot& slot = shared_.slots[index];
        if (slot.presence == Presence::vacant || !slot.in_wait()) continue;
        if (slot.wait.condition >= shared_.conditions_used()) damaged("condition number");
        const bool signalled = slot.signalled_in != 0;
        shared_.turns[index] = signalled ? Ticket{slot.turn} : 0;
        slot.counted = signalled && slot.bell != Bell::absent && counts_as_released(slot) ? 1 : 0;
        conditions_.counts(slot.wait.condition).released += slot.counted;
        if (!signalled) conditions_.insert(index);
    }
}

void Participant::do_chores() {
    if ((word_->fetch_and(~owner::chores) & owner::chores) != 0) {
        mark_the_dead();
        bool newly_absent = false;
        const std::uint32_t used = shared_.slots_used();
        for (std::uint32_t index = 0; index < used; ++index) {
            Slot& slot = shared_.slots[index];
            const Presence presence = slot.presence;
            if (presence == Presence::vacant) continue;
            if (presence != Presence::present || slot.withdrawn != 0) {
                if (slot.in_wait()) abandon_wait(index);
                slot.withdrawn = 0;
            } else if (slot.bell == Bell::absent && slot.in_wait() && slot.signalled_in != 0) {
                newly_absent = true;
                if (slot.broadcast == 0) relaying_ = true;
            }
        }
        if (newly_absent) {
            reindex();
            run_and_commit(engine_.hooks.on_stopped_waiter);
        }
    }
    if (shared_.header->unburied != 0) bury_the_dead();
}

/// Writes down who is gone, and tears up their tickets.
void Participant::mark_the_dead() {
    // Only the holder makes a slot vacant. So one that is present now, and whose token is down
    // after that, has one tenant throughout, who is dead or has just left.
    std::vector<std::uint32_t> taken;
    const std::uint32_t used = std::min(shared_.slots_used(), shared_.spare());
    for (std::uint32_t index = 0; index < used; ++index) {
        Ticket door = shared_.doors[index];
        if (shared_.slots[index].presence != Presence::vacant) {
            taken.push_back(index);
        } else if (door != 0 || shared_.turns[index] != 0) {
            // A tenant is present before it has a ticket, so this one is a stray write. Its turn
            // would come, and nobody would take it.
            shared_.doors[index].compare_exchange_strong(door, 0);
            shared_.turns[index] = 0;
        }
    }
    shared_.turns[shared_.spare()] = 0;
    Ticket spare_ticket = shared_.doors[shared_.spare()];
    const std::vector<unsigned short> values = shared_.semaphores.values();

    for (const std::uint32_t index : taken) {
        Slot& slot = shared_.slots[index];
        if (slot.presence == Presence::present) {
            if (values[Shared::token(index)] != 0) continue;
            slot.presence = Presence::dead;
            shared_.header->deaths = shared_.header->deaths + 1;
        }
        shared_.doors[index] = 0;
        shared_.turns[index] = 0;
        shared_.header->unburied = 1;
    }
    if (values[Shared::token(shared_.spare())] == 0) {
        shared_.doors[shared_.spare()].compare_exchange_strong(spare_ticket, 0);
    }
}

/// Ends a wait that its caller will not act on. A signal that it had goes to the next waiter, in
/// its place in the queue, unless the state has a hook to decide.
void Participant::abandon_wait(std::uint32_t index) {
    const Slot& slot = shared_.slots[index];
    const Wait wait = slot.wait;
    const bool signalled = slot.signalled_in != 0;
    end_wait(index);
    if (engine_.hooks.on_abandoned_wait != nullptr) {
        inside_ = true;
        engine_.hooks.on_abandoned_wait(
            *this, {{wait.condition, monitor_}, {index, wait.rank, wait.tag}, signalled});
        inside_ = false;
    } else if (signalled && slot.broadcast == 0 && !engine_.automatic) {
        release_front(wait.condition, slot.turn, false);
    }
    commit_point();
}

/// Runs the death hook for each who is gone, and frees the slots. A hook is in effect an entrant,
/// so it waits until nobody has been promised the state as it is.
void Participant::bury_the_dead() {
    const std::uint32_t used = std::min(shared_.slots_used(), shared_.spare());
    for (std::uint32_t index = 0; index < used; ++index) {
        Slot& slot = shared_.slots[index];
        const Presence presence = slot.presence;
        if (presence == Presence::vacant || presence == Presence::present) continue;
        if (slot.in_wait()) abandon_wait(index);
        const auto hook = engine_.hooks.on_death;
        if (hook != nullptr && level_of(choose().ticket) < entry_level) return;
        inside_ = true;
        if (hook != nullptr) hook(*this, {index, presence == Presence::dead});
        hold(index, 0, {});
        inside_ = false;
        slot.buried_in = journal_.epoch();
        commit_point();
        slot.presence = Presence::vacant;
    }
    if (shared_.header->mended != 0) {
        run_and_commit(engine_.hooks.on_waits_lost);
        shared_.header->mended = 0;
    }
    shared_.header->unburied = 0;
}

void Participant::run_and_commit(void (*hook)(Seat&)) {
    inside_ = true;
    if (hook != nullptr) hook(*this);
    inside_ = false;
    commit_point();
}

/// Called while an exception is being handled. A failure that is this process's alone, such as a
/// loss of access through setuid(), must not cost the others their monitor, so it ends the process.
void Participant::break_monitor() noexcept {
    inside_ = false;
    if ((word_->load() & owner::ended) != 0 || engine_.removed()) return;
    Fault fault = Fault::hook_failed;
    try {
        throw;
    } catch (const Error& error) {
        if (error.errc() == Errc::permission || error.errc() == Errc::kernel_limit) {
            base::die(name(), error.errc(), error.detail());
        }
        if (error.errc() == Errc::removed) fault = Fault::semaphores_removed;
        if (error.errc() == Errc::damaged) fault = Fault::damaged;
    } catch (const std::bad_alloc&) {
        base::die(name(), Errc::kernel_limit, "out of memory");
    } catch (...) { // NOLINT(bugprone-empty-catch): anything else came out of a hook.
    }
    shared_.header->fault = fault;
    word_->fetch_or(owner::broken);
    const std::uint32_t used = shared_.slots_used();
    for (std::uint32_t slot = 0; slot < used; ++slot) ring(shared_, slot);
}

} // namespace baton::core
