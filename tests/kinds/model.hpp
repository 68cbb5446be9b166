// A monitor as Buhr, Fortier and Coffin define it: three queues with priorities, and conditions.
// It is sequential, and shares no code with the engine.
#pragma once

#include <baton/base/kind.hpp>

#include <array>
#include <deque>
#include <set>
#include <vector>

namespace model {

inline constexpr int actors = 6;
inline constexpr unsigned conditions = 2;
inline constexpr int nobody = -1;

enum class Verb {
    enter,
    leave,
    wait,
    signal,
    signal_all,
    signal_and_leave,
    signal_and_wait, ///< Waits on the other condition.
    set,             ///< The automatic kinds' state becomes `value`.
    await,           ///< Until the state is `value`.
    await_named,
};

struct Step {
    int actor;
    Verb verb;
    unsigned condition;
    int value; ///< A rank or a state, from 0 to 2.
};

class Monitor {
public:
    Monitor(baton::Kind kind, bool strict_entry);

    void apply(const Step& step);
    /// Those whom the kind allows to be inside after the last step. None if it is to stand empty.
    [[nodiscard]] std::set<int> allowed() const;
    /// Settles the choice.
    void admit(int actor);

    [[nodiscard]] int holder() const { return holder_; }
    [[nodiscard]] const std::set<int>& outside() const { return outside_; }
    [[nodiscard]] std::size_t waiting(unsigned condition) const {
        return conditions_.at(condition).size();
    }
    /// How many wait for a signal or a predicate.
    [[nodiscard]] std::size_t blocked() const { return waiting(0) + waiting(1) + awaiting_.size(); }

private:
    struct Priorities {
        int entry;
        int signalled;
        int signaller;
    };
    struct Waiter {
        int actor;
        int value;
    };

    static Priorities priorities_of(baton::Kind kind);
    void wait(unsigned condition, int rank);
    bool release(unsigned condition, bool alone);

    Priorities priorities_;
    bool strict_entry_;
    int holder_ = nobody;
    int state_ = 0;
    std::set<int> outside_;
    std::deque<int> entry_;
    std::deque<int> signalled_;
    std::deque<int> signallers_;
    std::array<std::deque<Waiter>, conditions> conditions_;
    std::vector<Waiter> awaiting_;
};

} // namespace model
