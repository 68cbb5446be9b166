#include <kinds/model.hpp>

#include <algorithm>
#include <map>
#include <utility>

namespace model {

/// Table 4. The higher number goes first.
Monitor::Priorities Monitor::priorities_of(baton::Kind kind) {
    using enum baton::Kind;
    switch (kind) {
    case priority_blocking: return {0, 2, 1};
    case no_priority_blocking: return {0, 1, 0};
    case priority_nonblocking:
    case priority_return:
    case priority_automatic: return {0, 1, 2};
    case no_priority_nonblocking:
    case no_priority_return:
    case no_priority_automatic: return {0, 0, 1};
    case priority_quasi_blocking: return {0, 1, 1};
    case no_priority_quasi_blocking: break;
    }
    return {0, 0, 0};
}

Monitor::Monitor(baton::Kind kind, bool strict_entry)
    : priorities_{priorities_of(kind)}, strict_entry_{strict_entry} {
    for (int actor = 0; actor < actors; ++actor) outside_.insert(actor);
}

void Monitor::apply(const Step& step) {
    const auto vacate = [this] { return std::exchange(holder_, nobody); };
    switch (step.verb) {
    case Verb::enter:
        outside_.erase(step.actor);
        entry_.push_back(step.actor);
        break;
    case Verb::signal_and_leave: release(step.condition, true); [[fallthrough]];
    case Verb::leave: outside_.insert(vacate()); break;
    case Verb::wait: wait(step.condition, step.value); break;
    case Verb::signal_and_wait:
        release(step.condition, true);
        wait(1 - step.condition, step.value);
        break;
    case Verb::signal:
        if (release(step.condition, true)) signallers_.push_back(vacate());
        break;
    case Verb::signal_all:
        if (waiting(step.condition) != 0) signallers_.push_back(vacate());
        while (release(step.condition, false)) {
        }
        break;
    case Verb::set: state_ = step.value; break;
    case Verb::await:
    case Verb::await_named:
        if (state_ != step.value) awaiting_.push_back({vacate(), step.value});
    }
}

void Monitor::wait(unsigned condition, int rank) {
    std::deque<Waiter>& queue = conditions_.at(condition);
    queue.insert(std::ranges::upper_bound(queue, rank, {}, &Waiter::value),
                 {std::exchange(holder_, nobody), rank});
}

bool Monitor::release(unsigned condition, bool alone) {
    std::deque<Waiter>& queue = conditions_.at(condition);
    if (queue.empty()) return false;
    // A blocking signal hands over at once, even if a signal_all has left others on their way.
    const bool at_once = alone && priorities_.signalled > priorities_.signaller;
    signalled_.insert(at_once ? signalled_.begin() : signalled_.end(), queue.front().actor);
    queue.pop_front();
    return true;
}

std::set<int> Monitor::allowed() const {
    if (holder_ != nobody) return {holder_};
    std::map<int, std::set<int>> by_priority;
    for (const int actor : entry_) {
        if (!strict_entry_ || actor == entry_.front()) by_priority[priorities_.entry].insert(actor);
    }
    if (!signalled_.empty()) by_priority[priorities_.signalled].insert(signalled_.front());
    if (!signallers_.empty()) by_priority[priorities_.signaller].insert(signallers_.front());
    for (const Waiter& waiter : awaiting_) {
        if (waiter.value == state_) by_priority[priorities_.signalled].insert(waiter.actor);
    }
    return by_priority.empty() ? std::set<int>{} : by_priority.rbegin()->second;
}

void Monitor::admit(int actor) {
    holder_ = actor;
    for (std::deque<int>* queue : {&entry_, &signalled_, &signallers_}) std::erase(*queue, actor);
    std::erase_if(awaiting_, [actor](const Waiter& waiter) { return waiter.actor == actor; });
}

} // namespace model
