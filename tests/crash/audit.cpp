#include "audit.hpp"

#include "actor.hpp"

#include <baton/monitor.hpp>

#include <sys/shm.h>

namespace crash {
namespace {

namespace core = baton::core;
namespace sysv = baton::sysv;
using baton::base::concat;

void check(bool truth, const char* complaint) {
    if (!truth) throw std::runtime_error{complaint};
}

bool token_up(const core::Shared& shared, std::uint32_t slot) {
    return shared.semaphores.value(core::Shared::token(slot)) != 0;
}

bool holder_dead(const core::Shared& shared) {
    const core::owner::Word word = *shared.word;
    return core::owner::held(word) && !token_up(shared, core::owner::holder(word));
}

bool any_unburied(const core::Shared& shared) {
    for (std::uint32_t slot = 0; slot < shared.slots_used(); ++slot) {
        if (shared.slots[slot].presence != core::Presence::vacant && !token_up(shared, slot)) {
            return true;
        }
    }
    return false;
}

bool any_ticket(const core::Shared& shared) {
    const auto valid = [](const auto& ticket) { return ticket != 0; };
    return std::ranges::any_of(shared.doors, valid) || std::ranges::any_of(shared.turns, valid);
}

std::string outline_of(const sysv::Family& family) {
    std::string text;
    for (const sysv::Role role : sysv::all_roles) {
        const sysv::Member& member = family[role];
        text += concat(static_cast<int>(member.standing), static_cast<int>(member.label.status),
                       member.info.mode, " ");
    }
    return text;
}

std::string outline_of(const core::Shared& shared) {
    const std::uint64_t epoch = shared.journal->epoch;
    std::string text = concat(*shared.word & ~core::owner::generation_bits, " ");
    const auto note = [&text](auto... truths) { (text.push_back(truths ? '1' : '0'), ...); };
    note(epoch % 2 != 0, !std::ranges::equal(shared.state, shared.checkpoint),
         shared.journal->log_epoch == epoch, shared.header->unburied != 0);
    for (std::uint32_t index = 0; index < shared.slots_used(); ++index) {
        const core::Slot& slot = shared.slots[index];
        if (slot.presence == core::Presence::vacant && shared.doors[index] == 0) continue;
        text += concat(" ", index, static_cast<int>(slot.presence.load()));
        note(token_up(shared, index), shared.doors[index] != 0, shared.turns[index] != 0,
             slot.in_wait(), slot.withdrawn != 0, slot.staged_in != 0, slot.buried_in != 0,
             slot.in_wait() && slot.signalled_in != 0);
        note(slot.staged_in == epoch, slot.signalled_in == epoch, slot.resumed_in == epoch,
             slot.buried_in == epoch);
    }
    return text;
}

} // namespace

const core::Shared* Audit::view() {
    if (shared_ && !family_->removed()) return &*shared_;
    shared_.reset();
    family_.emplace(sysv::Stem{monitor_name()}, sysv::Access::read_only);
    if (family_->health() != sysv::Health::whole) return nullptr;
    return &shared_.emplace(*family_, family_->label()->shape);
}

bool Audit::recovery_due() {
    const core::Shared* const shared = view();
    return shared == nullptr || holder_dead(*shared) || any_unburied(*shared);
}

std::string Audit::outline() {
    const core::Shared* const shared = view();
    return shared != nullptr ? outline_of(*shared) : outline_of(*family_);
}

void Audit::check_at_rest() {
    const core::Shared* const shared = view();
    if (shared == nullptr) return;
    check(!holder_dead(*shared), "others sleep on while a dead process holds the monitor");
    if (core::owner::held(*shared->word)) return;
    check(!any_ticket(*shared), "a ticket is left waiting while the monitor is free");
    check(!any_unburied(*shared), "others sleep on while the dead are unburied");
}

void Audit::check_idle() {
    const core::Shared* const shared = view();
    if (shared == nullptr) return;
    check(*shared->word == 0, "the owner word is not clear");
    check(!any_ticket(*shared), "a ticket has leaked");
    check(!any_unburied(*shared), "a slot has leaked");
    for (std::uint32_t condition = 0; condition < shared->conditions_used(); ++condition) {
        const core::QueueCounts counts = shared->conditions->counts[condition];
        check(counts.waiting == 0 && counts.released == 0, "a waiter has leaked");
    }
    for (const baton::Holding& holding : shared->holdings) {
        check(holding.amount == 0, "a holding has leaked");
    }
    check(shared->journal->epoch % 2 == 0 && std::ranges::equal(shared->state, shared->checkpoint),
          "the state is not the committed one");
}

void Audit::remove_monitor() {
    baton::remove(monitor_name());
    const sysv::Stem stem{monitor_name()};
    check(semget(stem.key(sysv::Role::semaphores), 0, 0) < 0, "the semaphore set has leaked");
    for (const sysv::Role role : sysv::segment_roles) {
        check(shmget(stem.key(role), 0, 0) < 0, "a segment has leaked");
    }
}

} // namespace crash
