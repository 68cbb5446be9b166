#include <baton/monitors/queue.hpp>

#include <baton/base/clock.hpp>
#include <baton/monitors/procedure.hpp>
#include <baton/monitors/queue_state.hpp>

namespace baton {
namespace monitors {
namespace {

constexpr std::uint64_t header_bytes = QueueState::header_bytes;

/// Enough to return every lease of one dead consumer in a single commit.
constexpr std::size_t undo_bytes = QueueState::most_loans * 24;

QueueState initial_state(std::string_view name, const QueueOptions& options) {
    return {.capacity = checked_range(
                name, "--capacity", options.capacity_bytes.value_or(QueueOptions::default_capacity),
                QueueState::least_capacity, QueueState::most_capacity)};
}

} // namespace

struct QueueMonitor {
    using Guard = Monitor<QueueState, Kind::mesa>::Guard;

    Monitor<QueueState, Kind::mesa> monitor;
    QueueState sizes = check_state(monitor); ///< Only what follows from the capacity stays true.
    std::uint64_t max_item = sizes.max_item();
    std::uint64_t limit = sizes.limit();
    std::uint64_t reach = sizes.reach();
    ByteRing ring{monitor.unsafe_bulk().subspan(sizes.ring_offset(), sizes.ring_bytes())};
    Condition not_empty = monitor.condition(QueueState::not_empty);
    Condition not_full = monitor.condition(QueueState::not_full);

    [[gnu::always_inline]] void call_next(Guard& in) const {
        if (!in.empty(not_empty) || !in.empty(not_full)) call_waiters(in);
    }
    [[gnu::noinline]] void call_waiters(Guard& in) const { in->call_next(in, not_empty, not_full); }

    void check_length(std::string_view item) const {
        if (item.size() > max_item) [[unlikely]]
            refuse(item);
    }
    [[noreturn]] void refuse(std::string_view item) const {
        throw Error{Errc::too_large, monitor.name(),
                    base::concat("an item of ", item.size(), " bytes is more than the ", max_item,
                                 " that it takes, a quarter of its capacity; ",
                                 "create it with a larger --capacity")};
    }

    /// Waits until a record of `bytes` can be appended, then has `put` append it and maybe more.
    template <class Put>
    [[nodiscard]] bool with_room(std::uint64_t bytes, const Deadline& deadline, Put put) const {
        bool plain = false;
        auto entered = enter_when(monitor, deadline, [&](const Guard& in) {
            plain = !in->closed && in->used + bytes <= limit &&
                    in->tail - in->floor + bytes <= reach &&
                    in.front_tag(not_full).value_or(0) <= static_cast<std::int64_t>(bytes);
            return plain || in->closed;
        });
        if (!entered || !(plain || make_room(*entered, bytes, deadline))) return false;
        Guard& in = *entered;
        const std::uint64_t start = in->tail;
        put(in);
        call_next(in);
        const std::uint64_t end = in->tail;
        const std::uint64_t free = reach - (end - in->floor);
        in.leave();
        ring.prefetch_next<ByteRing::For::writing>(start, end, free);
        return true;
    }

    /// If the deadline passes first, the caller is outside.
    [[nodiscard]] bool make_room(Guard& in, std::uint64_t bytes, const Deadline& deadline) const {
        const auto need = static_cast<std::int64_t>(bytes);
        std::optional<std::int64_t> arrival;
        for (;;) {
            if (in->closed) [[unlikely]] {
                throw Error{Errc::closed, monitor.name(),
                            "the queue is closed; to start afresh, remove it with 'baton rm'"};
            }
            // Small items would keep a large one out for ever if they could always pass it.
            const std::optional<Waiter> first = in.front(not_full);
            const bool must_yield =
                first && first->tag > need && (!arrival || first->rank < *arrival);
            if (!must_yield && in->has_room(in, bytes)) [[likely]]
                break;

            if (!arrival) arrival = base::now();
            call_next(in);
            if (!in.wait_or_leave(not_full,
                                  {.rank = *arrival, .tag = need, .deadline = deadline})) {
                return false;
            }
        }
        while (!in->within_reach(bytes)) [[unlikely]] {
            in->move_oldest_loan(in, ring);
            call_next(in);
            in.commit();
        }
        return true;
    }

    /// Waits for an item, then has `take` deal with a run of up to `most`.
    template <class Take>
    [[nodiscard]] Outcome with_next_run(std::size_t most, const Deadline& deadline,
                                        Take take) const {
        if (most == 0)
            throw Error{Errc::bad_argument, monitor.name(), "a batch needs room for an item"};
        auto entered = enter_when(
            monitor, deadline, [](const Guard& in) { return in->available() != 0 || in->closed; });
        if (!entered) return Outcome::timed_out;
        Guard& in = *entered;
        while (in->available() == 0) {
            if (in->closed && (in->items == 0 || in.holding(in.self()).amount != 0)) {
                return Outcome::closed;
            }
            if (!in.wait_or_leave(not_empty, {.deadline = deadline})) return Outcome::timed_out;
        }
        if (in->leased != 0) check_on_holders(in);
        const Run run = in->next_run(in, ring, most);
        take(in, run);
        call_next(in);
        const std::uint64_t queued = in->tail - in->head;
        in.leave();
        ring.prefetch_next<ByteRing::For::reading>(run.begin, run.begin + run.bytes, queued);
        return Outcome::done;
    }

    /// While consumers are too busy to sleep, no bell tells them that one of them has died.
    static void check_on_holders(Guard& in) {
        constexpr std::int64_t interval = 5'000'000;
        const std::int64_t time = base::now();
        const std::int64_t last_look = in.read<LoanBook>(0).last_look;
        if (last_look <= time && last_look > time - interval) return;
        in.edit<LoanBook>(0).last_look = time;
        in.look_for_dead();
    }
};

namespace {

void copy_run(ByteRing ring, const Run& run, std::vector<char>& records) {
    if (records.size() < run.bytes) records.resize(run.bytes);
    ring.read(run.begin, records.data(), run.bytes);
}

/// Finds the items in a copy of a run. This is done outside, where it keeps nobody waiting.
void split_run(const Run& run, const std::vector<char>& records,
               std::vector<std::string_view>& items) {
    std::string_view rest{records.data(), static_cast<std::size_t>(run.bytes)};
    while (rest.size() >= header_bytes) {
        std::uint32_t length = 0;
        std::memcpy(&length, rest.data(), header_bytes);
        items.push_back(rest.substr(header_bytes, length));
        rest.remove_prefix(header_bytes + items.back().size());
    }
}

} // namespace
} // namespace monitors

using monitors::QueueMonitor;
using monitors::Run;

Queue::Queue(std::string_view name, const QueueOptions& options)
    : queue_{new QueueMonitor{{name,
                               monitors::with_undo_log(name, options.monitor, monitors::undo_bytes),
                               monitors::initial_state(name, options)}}} {
    monitors::check_setting(name, "--capacity", capacity_bytes(), options.capacity_bytes);
}

bool Queue::push(std::string_view item, const Deadline& deadline) const {
    queue_->check_length(item);
    return queue_->with_room(monitors::header_bytes + item.size(), deadline,
                             [&](QueueMonitor::Guard& in) { in->append(queue_->ring, item); });
}

std::size_t Queue::push_batch(std::span<const std::string_view> items,
                              const Deadline& deadline) const {
    for (const std::string_view item : items) queue_->check_length(item);
    std::span rest = items;
    const auto put = [&](QueueMonitor::Guard& in) {
        rest = rest.subspan(in->append_while_room(queue_->ring, rest));
    };
    while (!rest.empty() &&
           queue_->with_room(monitors::header_bytes + rest[0].size(), deadline, put)) {
    }
    return items.size() - rest.size();
}

Outcome Queue::pop(std::string& item, const Deadline& deadline) const {
    return queue_->with_next_run(1, deadline, [&](QueueMonitor::Guard& in, const Run& run) {
        const std::size_t length = run.bytes - monitors::header_bytes;
        if (item.size() != length) item.resize(length);
        queue_->ring.read(run.begin + monitors::header_bytes, item.data(), item.size());
        in->consume(in, queue_->ring, run);
    });
}

Outcome Queue::pop_batch(Batch& batch, std::size_t most, const Deadline& deadline) const {
    batch.items_.clear();
    Run taken{};
    const Outcome outcome =
        queue_->with_next_run(most, deadline, [&](QueueMonitor::Guard& in, const Run& run) {
            batch.items_.reserve(run.items);
            monitors::copy_run(queue_->ring, run, batch.records_);
            in->consume(in, queue_->ring, run);
            taken = run;
        });
    monitors::split_run(taken, batch.records_, batch.items_);
    return outcome;
}

Outcome Queue::lease(Lease& lease, std::size_t most, const Deadline& deadline) const {
    lease.release();
    Run taken{};
    const Outcome outcome =
        queue_->with_next_run(most, deadline, [&](QueueMonitor::Guard& in, const Run& run) {
            lease.items_.reserve(run.items);
            monitors::copy_run(queue_->ring, run, lease.records_);
            lease.serial_ = in->lend(in, queue_->ring, run);
            taken = run;
        });
    if (lease.queue_ != queue_) lease.queue_ = queue_;
    lease.process_ = {};
    monitors::split_run(taken, lease.records_, lease.items_);
    return outcome;
}

bool Queue::close(const Deadline& deadline) const {
    auto in = monitors::enter_by(queue_->monitor, deadline);
    if (!in) return false;
    (*in)->closed = true;
    in->signal_all(queue_->not_empty);
    in->signal_all(queue_->not_full);
    return true;
}

bool Queue::closed() const {
    return queue_->monitor.peek().closed;
}

std::size_t Queue::size() const {
    return queue_->monitor.peek().items;
}

std::size_t Queue::capacity_bytes() const noexcept {
    return queue_->sizes.capacity;
}

std::size_t Queue::max_item_bytes() const noexcept {
    return queue_->sizes.max_item();
}

std::string_view Queue::name() const noexcept {
    return queue_->monitor.name();
}

Queue::Lease& Queue::Lease::operator=(Lease&& other) noexcept {
    if (this == &other) return *this;
    release();
    queue_ = std::move(other.queue_);
    serial_ = other.serial_;
    process_ = other.process_;
    records_.swap(other.records_);
    items_.swap(other.items_);
    return *this;
}

void Queue::Lease::ack(std::size_t count) {
    if (count > size()) {
        throw Error{Errc::bad_argument, queue_ ? queue_->monitor.name() : "",
                    base::concat("cannot acknowledge ", count, " items of a lease of ", size())};
    }
    if (count == 0) return;
    if (process_.inherited()) {
        throw Error{Errc::misuse, queue_->monitor.name(), "the lease is the parent process's"};
    }
    const std::string_view last = items_[count - 1];
    const auto bytes = static_cast<std::uint64_t>(last.data() + last.size() - items_[0].data());
    auto in = queue_->monitor.enter();
    in->acknowledge(in, queue_->ring, serial_, count, monitors::header_bytes + bytes);
    queue_->call_next(in);
    in.leave();
    items_.erase(items_.begin(), items_.begin() + static_cast<std::ptrdiff_t>(count));
}

void Queue::Lease::release() noexcept {
    if (!empty() && !process_.inherited()) {
        monitors::give_back([this] {
            auto in = queue_->monitor.enter();
            in->take_back(in, serial_);
            queue_->call_next(in);
        });
    }
    items_.clear();
}

} // namespace baton
