// A seat with all its slow paths. The protocol is these member functions, a file for each concern:
//
//   attach.cpp      taking a slot and giving it up
//   entry.cpp       waiting for the owner word, and taking it
//   scheduler.cpp   choosing who goes next, and handing over
//   waiting.cpp     waits and signals
//   automatic.cpp   the signals that the automatic kinds make for themselves
//   recovery.cpp    noticing the dead, rolling back, and burying them
#pragma once

#include <baton/core/bells.hpp>
#include <baton/core/conditions.hpp>
#include <baton/core/engine.hpp>
#include <baton/core/journal.hpp>
#include <baton/core/seat.hpp>
#include <baton/core/spin.hpp>

#include <thread>

namespace baton::core {

class Participant final : public Seat {
public:
    /// Takes a vacant slot. The engine's bells must be armed.
    [[nodiscard]] static std::unique_ptr<Participant> attach(Engine& engine,
                                                             const Deadline& deadline);
    /// Sets up a slot whose token the caller has just raised.
    Participant(Engine& engine, std::uint32_t slot);
    /// Gives up the slot. Never blocks.
    void detach();

    // Which thread the seat serves. The registry's mutex guards these.
    Participant& bind() noexcept;
    void unbind() noexcept { thread_ = {}; }
    void disown() noexcept;
    [[nodiscard]] bool idle() const noexcept { return thread_ == std::thread::id{}; }
    [[nodiscard]] bool serves_this_thread() const noexcept {
        return thread_ == std::this_thread::get_id();
    }

private:
    friend Seat;

    struct Choice {
        std::uint32_t slot = owner::nobody;
        Ticket ticket = ~Ticket{0};
        bool favoured = false; ///< The word is kept for it, although its level does not ask so.
    };

    // attach.cpp
    [[nodiscard]] static std::unique_ptr<Participant> take_vacant_slot(Engine& engine,
                                                                       const Deadline& deadline);
    static void have_dead_buried(Engine& engine, const Deadline& deadline);

    // entry.cpp
    [[nodiscard]] bool queue_for_entry(const Deadline& deadline);
    [[nodiscard]] bool spin_for_entry();
    [[nodiscard]] bool barge();
    [[nodiscard]] bool wait_at_door(const Deadline& deadline);
    [[nodiscard]] bool await_turn(const Deadline& deadline);
    [[nodiscard]] bool try_take_turn(bool last_look);
    void note_entry() noexcept;

    // scheduler.cpp
    void release();
    [[nodiscard]] bool is_promised(Ticket ticket) const noexcept;
    [[nodiscard]] bool heir_can_wait(owner::Word seen) noexcept;
    [[nodiscard]] bool may_be_overtaken(Ticket ticket, std::int64_t now) const noexcept;
    [[nodiscard]] bool claim_is_due(Ticket ticket, std::int64_t now) const noexcept;
    [[nodiscard]] Choice choose() const noexcept;
    void rouse(Choice heir, bool suspect);
    [[nodiscard]] std::int64_t waiting_since(Choice heir) const noexcept;
    [[nodiscard]] bool is_stopped(std::uint32_t slot) const;
    void disregard_heir() noexcept;
    void post_turn(std::uint32_t slot, Ticket ticket) noexcept;
    [[nodiscard]] std::uint64_t next_ticket_time() const noexcept;

    // waiting.cpp
    [[nodiscard]] bool wait_on(const Wait& wait, const Deadline& deadline, bool may_withdraw);
    void begin_staged_wait(Slot& slot) noexcept;
    void end_wait(std::uint32_t slot);
    [[nodiscard]] bool counts_as_released(const Slot& slot) const noexcept;
    void release_front(std::uint32_t condition, Ticket ticket, bool broadcast);
    void release_one(std::uint32_t condition);
    void release_all(std::uint32_t condition);
    void yield_to_signalled();
    void commit_point();

    // automatic.cpp
    void release_awaiters();

    // recovery.cpp
    void check_for_deaths();
    void tend(owner::Word dead_tenant = 0);
    void roll_back();
    void reindex();
    void do_chores();
    void mark_the_dead();
    void abandon_wait(std::uint32_t index);
    void bury_the_dead();
    void run_and_commit(void (*hook)(Seat&));
    void break_monitor() noexcept;

    /// Runs a slow path. If it fails, the protocol may be left halfway, so the monitor is marked
    /// broken and everyone, the caller included, is turned out with an error.
    template <class Step>
    auto guarded(Step step) {
        try {
            return step();
        } catch (...) {
            break_monitor();
            throw engine_.end_report();
        }
    }
    void check_not_ended(owner::Word seen) const {
        if ((seen & owner::ended) != 0) throw engine_.end_report();
    }
    [[nodiscard]] Slot& own_slot() const noexcept { return shared_.slots[index_]; }

    Engine& engine_;
    const Shared& shared_;
    const Journal journal_;
    const Conditions conditions_;
    Sleeper sleeper_;
    Vigil vigil_;
    std::thread::id thread_;

    bool at_door_ = false;
    bool outranked_ = false; ///< A ticket was posted that goes ahead of any heir already named.
    bool relaying_ = false;  ///< Others were left asleep for a waiter whose part is now ours.

    unsigned overtakes_per_clock_ = 1;
    std::int64_t last_clock_ = 0;
    std::uint32_t entries_per_stamp_ = 1;
    std::uint64_t entries_at_last_spin_ = 0;
    std::int64_t last_spin_ended_ = 0;
};

} // namespace baton::core
