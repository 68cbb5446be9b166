// Choosing who goes next, and handing over. One scheduler serves all kinds: they differ in the
// levels of their tickets (priorities.hpp). The lowest level wins, and as a rule its oldest ticket.
#include <baton/core/participant.hpp>

#include <baton/base/clock.hpp>
#include <baton/base/process.hpp>

#include <utility>

namespace baton::core {
namespace {

/// How long newcomers may overtake a ticket of their own level. Handing the monitor to a sleeper
/// leaves it idle for a context switch, so it is done only when a promise needs it.
constexpr std::int64_t overtaking_limit = base::millisecond;

} // namespace

/// Gives up the word. The state must be committed.
void Participant::release() {
    bool after_chores = false; // Then an earlier leaver may have died before it saw to its heir.
    for (;;) {
        owner::Word seen = word_->load();
        if ((seen & owner::ended) != 0) return;
        if ((seen & owner::tenant_bits) != tenant_) damaged("owner word");
        if ((seen & owner::chores) != 0 || shared_.header->unburied != 0) {
            do_chores();
            after_chores = true;
        } else if (heir_can_wait(seen)) {
            if (word_->compare_exchange_strong(seen, seen & ~owner::tenant_bits)) return;
            continue;
        }

        // From here to the compare-and-swap, whoever posts a ticket or asks for chores changes the
        // word, so no choice is acted on that is out of date.
        word_->fetch_and(owner::tenant_bits | owner::chores | owner::ended);
        outranked_ = false;
        const Choice heir = choose();
        owner::Word next = 0;
        bool overdue = false;
        if (heir.slot != owner::nobody) {
            next = owner::naming(heir.slot) | owner::queued | owner::reserved;
            if (!is_promised(heir.ticket)) {
                const std::int64_t now = base::now();
                overdue = now - waiting_since(heir) > overtaking_limit;
                if (!heir.favoured && !claim_is_due(heir.ticket, now)) next &= ~owner::reserved;
            }
        }
        seen = tenant_;
        if (!word_->compare_exchange_strong(seen, next)) continue;
        if (heir.slot != owner::nobody) rouse(heir, overdue || after_chores);
        // The spare may have torn up its ticket and died since we chose, and left no other trace.
        if (heir.slot == shared_.spare()) check_for_deaths();
        return;
    }
}

/// Whether the kind, or strict entry, forbids any newcomer to pass this ticket.
bool Participant::is_promised(Ticket ticket) const noexcept {
    return level_of(ticket) < entry_level || engine_.strict_entry;
}

/// Whether an heir has been rung already and may be overtaken a little longer. If so, sets how
/// many more times Seat::leave() may take that for granted: as many as the pace allows.
bool Participant::heir_can_wait(owner::Word seen) noexcept {
    const std::uint32_t heir = owner::heir(seen);
    if (heir >= shared_.slots.size() || outranked_) return false;

    constexpr unsigned most_overtakes_per_clock = 32;
    constexpr std::int64_t brisk = 50 * base::microsecond;
    const std::int64_t now = base::now();
    overtakes_per_clock_ = now - std::exchange(last_clock_, now) < brisk
                               ? std::min(2 * overtakes_per_clock_, most_overtakes_per_clock)
                               : 1;

    const Ticket turn = shared_.turns[heir].load(std::memory_order_relaxed);
    const Ticket held = turn != 0 ? turn : shared_.doors[heir].load(std::memory_order_relaxed);
    const bool can_wait = may_be_overtaken(held, now);
    overtakes_until_clock_ = can_wait ? overtakes_per_clock_ - 1 : 0;
    return can_wait;
}

// When one ticket has been overtaken long enough, all that are out at that moment are served in
// order. Those taken meanwhile have not been overtaken at all, so their time starts only when that
// round ends. If it counted from their arrival, a round that took longer than the limit would make
// the next one due, and a busy monitor would never again run without a context switch per entry.
bool Participant::may_be_overtaken(Ticket ticket, std::int64_t now) const noexcept {
    const Header& header = *shared_.header;
    const std::int64_t since = std::max<std::int64_t>(time_of(ticket), header.round_served_at);
    return time_of(ticket) > header.round_began_at && now - since <= overtaking_limit;
}

/// Whether the word is to be reserved for this ticket. If so, notes that its round goes on.
bool Participant::claim_is_due(Ticket ticket, std::int64_t now) const noexcept {
    if (may_be_overtaken(ticket, now)) return false;
    Header& header = *shared_.header;
    if (time_of(ticket) > header.round_began_at) header.round_began_at = now;
    header.round_served_at = now;
    return true;
}

Participant::Choice Participant::choose() const noexcept {
    const auto consider = [&](Choice& best, std::uint32_t slot, Ticket ticket) {
        if (ticket == 0 || ticket >= best.ticket) return;
        if (level_of(ticket) >= entry_level && shared_.slots[slot].bell == Bell::absent) return;
        best = {slot, ticket};
    };
    Choice turn;
    Choice door;
    const std::uint32_t used = shared_.slots_used();
    for (std::uint32_t slot = 0; slot < used; ++slot) {
        consider(turn, slot, shared_.turns[slot].load(std::memory_order_relaxed));
        consider(door, slot, shared_.doors[slot].load());
    }

    // A blocking signaller that is only the equal of entrants still goes first while they can
    // wait. Otherwise the waiter that it woke comes round and waits again before it is back, so
    // the condition never empties and every call costs two context switches.
    turn.favoured = engine_.priorities.at_once && !engine_.strict_entry;
    if (turn.ticket <= door.ticket) return turn;
    const bool passes =
        turn.favoured && turn.slot != owner::nobody && may_be_overtaken(door.ticket, base::now());
    return passes ? turn : door;
}

/// Rings the heir. If it has been stopped (Ctrl-Z, say) while it waited, it would hold everyone up
/// without being inside. Where the kind promises it nothing, it is passed over until it is back.
///
/// Asking /proc costs more than a hand-off, so it takes a reason. A stop takes a sleeper out of
/// semop, so its ring goes unheard. Of one that is awake or rung already, the caller is the judge.
void Participant::rouse(Choice heir, bool suspect) {
    const Bell was = ring(shared_, heir.slot);
    if (is_promised(heir.ticket)) return;
    if (was == Bell::asleep) suspect = ring_unheard(shared_, heir.slot);
    std::atomic<Bell>& bell = shared_.slots[heir.slot].bell;
    Bell unanswered = Bell::rung;
    if (suspect && bell == Bell::rung && is_stopped(heir.slot) &&
        bell.compare_exchange_strong(unanswered, Bell::absent)) {
        tend();
    }
}

std::int64_t Participant::waiting_since(Choice heir) const noexcept {
    const Slot& slot = shared_.slots[heir.slot];
    return slot.in_wait() ? time_of(slot.wait.arrival) : time_of(heir.ticket);
}

bool Participant::is_stopped(std::uint32_t slot) const {
    const Slot& other = shared_.slots[slot];
    if (other.pid_namespace == 0 || other.pid_namespace != own_slot().pid_namespace) return false;
    const auto status = base::process_status(other.pid);
    return status && status->stopped();
}

/// Has the next release choose afresh, whoever has been named.
void Participant::disregard_heir() noexcept {
    outranked_ = true;
    overtakes_until_clock_ = 0;
}

void Participant::post_turn(std::uint32_t slot, Ticket ticket) noexcept {
    shared_.turns[slot].store(ticket, std::memory_order_release);
    if (level_of(ticket) < entry_level) disregard_heir();
    if ((word_->load(std::memory_order_relaxed) & owner::queued) == 0)
        word_->fetch_or(owner::queued);
}

/// The time, but never the same twice, so that tickets keep the order in which they were given.
std::uint64_t Participant::next_ticket_time() const noexcept {
    Cell<std::uint64_t>& last = shared_.header->last_ticket;
    const std::int64_t time = std::max(base::now(), time_of(last + 1));
    last = static_cast<std::uint64_t>(time);
    return last;
}

} // namespace baton::core
