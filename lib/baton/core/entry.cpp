// Waiting for the owner word, and taking it.
#include <baton/core/participant.hpp>

#include <baton/base/clock.hpp>
#include <baton/core/spin.hpp>

#include <utility>

namespace baton::core {

bool Participant::queue_for_entry(const Deadline& deadline) {
    if (!deadline.passed()) {
        if (engine_.strict_entry ? barge() : spin_for_entry()) return true;
        if (wait_at_door(deadline)) return true;
    }
    check_for_deaths();
    if (barge()) return true;
    ++shared_.header->timeouts;
    return false;
}

/// Tries without a ticket for a few microseconds, so that the holder leaves by its fast path.
/// Short calls are quickest in bursts, one process at a time. Long ones are quickest in turns.
bool Participant::spin_for_entry() {
    constexpr std::int64_t long_call = 500; // Nanoseconds, from one entry to the next.
    const std::uint64_t entries = own_slot().entries.load(std::memory_order_relaxed);
    const std::uint64_t calls = entries - std::exchange(entries_at_last_spin_, entries);
    const bool long_calls =
        static_cast<std::uint64_t>((base::now() - last_spin_ended_) / long_call) >= calls;

    bool entered = barge();
    const bool reserved = (word_->load(std::memory_order_relaxed) & owner::reserved) != 0;
    const Spin::For unreserved = long_calls ? Spin::For::gap : Spin::For::entry;
    Spin spin{reserved ? Spin::For::heir : unreserved};
    while (!entered && spin.again()) entered = barge();
    last_spin_ended_ = base::now();
    return entered;
}

/// Takes the word if it is free and promised to nobody.
bool Participant::barge() {
    owner::Word seen = word_->load(std::memory_order_relaxed);
    while ((seen & owner::obstacles) == 0) {
        if (word_->compare_exchange_weak(seen, seen | tenant_)) return true;
    }
    check_not_ended(seen);
    return false;
}

bool Participant::wait_at_door(const Deadline& deadline) {
    // The ticket is stored before the word is read, and release() clears `queued` before it reads
    // the tickets, all sequentially consistent. So either the leaver sees the ticket, or we see the
    // flag clear and set it, which fails the leaver's compare-and-swap.
    shared_.doors[index_] = ticket(entry_level, static_cast<std::uint64_t>(base::now()));
    at_door_ = true;
    const bool entered = await_turn(deadline);
    at_door_ = false;
    shared_.doors[index_] = 0;
    // A leaver may have seen the ticket and be about to name us. Make it choose again.
    if (!entered) tend();
    return entered;
}

/// Sleeps until the word is ours. The caller has a ticket, or a wait that a signal may give one.
bool Participant::await_turn(const Deadline& deadline) {
    Spin spin{Spin::For::turn};
    for (;;) {
        if (sleeper_.listen()) tend();
        if (try_take_turn(false)) return true;
        if (deadline.passed()) {
            check_for_deaths();
            return try_take_turn(true);
        }
        if (owner::heir(word_->load(std::memory_order_relaxed)) == index_) {
            // Somebody slipped in ahead. It will not be long.
            if (spin.again()) continue;
        }
        if (try_take_turn(true)) return true;
        while (!sleeper_.rung() && spin.again()) {
        }
        if (!sleeper_.rung()) vigil_.keep([this] { return !sleeper_.rung(); });
        if (!sleeper_.rung()) {
            if (sleeper_.sleep(deadline)) check_for_deaths();
            spin = Spin{Spin::For::turn};
        }
    }
}

/// Takes the word if it is our turn. If not, and this is the last look before a sleep, makes sure
/// that whoever has it will choose afresh when it leaves.
bool Participant::try_take_turn(bool last_look) {
    owner::Word seen = word_->load();
    for (;;) {
        check_not_ended(seen);
        const bool named = owner::heir(seen) == index_;
        const owner::Word unnamed = named ? seen & ~(owner::heir_bits | owner::reserved) : seen;
        if (!owner::held(seen)) {
            if (!named && (!at_door_ || (seen & owner::reserved) != 0)) return false;
            if (word_->compare_exchange_weak(seen, unnamed | tenant_)) return true;
        } else {
            const owner::Word wanted =
                (last_look ? unnamed : seen) | (at_door_ ? owner::queued : 0);
            if (wanted == seen || word_->compare_exchange_weak(seen, wanted)) return false;
        }
    }
}

/// Records when the tenant came in, for display. The clock costs more than an entry, so a tenant
/// that enters very often reads it ever more rarely.
void Participant::note_entry() noexcept {
    constexpr std::uint32_t most_entries_per_stamp = 1024;
    constexpr std::int64_t leisurely = 50 * base::microsecond;
    Slot& mine = own_slot();
    const std::int64_t now = base::now();
    const bool hurried = now - mine.entered_at < leisurely * entries_per_stamp_;
    entries_per_stamp_ = hurried ? std::min(2 * entries_per_stamp_, most_entries_per_stamp) : 1;
    entries_until_stamp_ = std::max<std::uint32_t>(entries_per_stamp_ / 16, 1);
    mine.entered_at = now;
    mine.stamped_entry = mine.entries.load(std::memory_order_relaxed);
}

} // namespace baton::core
