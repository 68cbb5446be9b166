// The queue: every item that was pushed comes out, whole. With leases, that is at least once and to
// one consumer at a time; with pops, at most once and in each producer's order.
#include "scenario.hpp"

#include <baton/monitors/queue.hpp>

#include <cstring>

namespace baton::stress {
namespace {

constexpr std::size_t capacity_bytes = 4096; // Small, so that it is often full and often empty.
constexpr std::size_t most_in_batch = 8;
constexpr std::size_t most_items = std::size_t{1} << 21U;

enum Fate : std::uint8_t {
    pushed = 1,   ///< Its push returned.
    refused = 2,  ///< Its push gave up.
    received = 4, ///< It was popped, or is about to be acknowledged.
    gone = 8,     ///< Its pop or acknowledgement returned.
};

struct Ledger {
    struct Entry {
        Mark borrower;
        std::atomic<std::uint8_t> fate;
    };
    std::atomic<std::uint32_t> issued;
    /// How many items each place's consumers were popping, or had popped but not yet written down.
    /// Those of the dead stay counted: the queue does not promise them back.
    std::array<std::atomic<std::uint32_t>, places> at_risk;
    std::array<Entry, most_items> items;
};

struct Heading {
    std::uint32_t number;
    std::uint32_t producer;
};

/// All of an item follows from its heading.
std::string item_for(Heading heading) {
    const std::size_t length = heading.number % 61 == 0 ? 1000 : heading.number % 53;
    std::string item(sizeof heading + length, static_cast<char>(heading.number));
    std::memcpy(item.data(), &heading, sizeof heading);
    return item;
}

Heading heading_of(std::string_view item) {
    Heading heading{};
    item.copy(reinterpret_cast<char*>(&heading), sizeof heading);
    if (heading.number >= most_items || heading.producer >= places || item != item_for(heading)) {
        throw std::runtime_error{"an item came out garbled"};
    }
    return heading;
}

class QueueTrial final : public Trial {
public:
    QueueTrial(std::string name, bool leases) : Trial{std::move(name)}, leases_{leases} {}

    void work(Worker& worker) const override {
        const Queue queue{name(), {.capacity_bytes = capacity_bytes, .monitor = worker.options()}};
        worker.await_start();
        std::vector<std::uint32_t> next_from(worker.procs());
        const auto consume = [&](const Deadline& deadline) {
            const Outcome outcome =
                leases_ ? borrow(worker, queue, deadline) : pop(worker, queue, deadline, next_from);
            if (outcome == Outcome::timed_out) worker.count(Event::timeouts);
            return outcome != Outcome::closed;
        };
        const bool alone = worker.procs() == 1;
        if (worker.place() % 2 == 0) {
            while (worker.running()) {
                produce(worker, queue, alone ? Seconds{0} : worker.deadline());
                if (alone) consume(Seconds{0});
            }
            queue.close();
            if (!alone) return;
        }
        while (consume(worker.deadline())) {
        }
    }

    void audit(Worker& worker) const override {
        std::uint64_t lost = 0;
        const std::size_t issued = std::min<std::size_t>(ledger_->issued, most_items);
        for (const Ledger::Entry& item : std::span{ledger_->items}.first(issued)) {
            const std::uint8_t fate = item.fate;
            if ((fate & (pushed | received)) == pushed) ++lost;
            worker.check((fate & refused) == 0 || (fate & received) == 0,
                         "an item came out although its push had given up");
        }
        std::uint64_t excused = 0;
        for (const auto& risked : ledger_->at_risk) excused += risked;
        if (lost > excused) worker.violate(base::concat(lost - excused, " items were lost"));
        worker.check(Queue{name()}.size() == 0,
                     "consumers were told that it was empty, and it is not");
    }

private:
    void produce(Worker& worker, const Queue& queue, const Deadline& deadline) const {
        const std::uint32_t count = worker.one_in(2) ? 1 : 1 + worker.below(most_in_batch);
        const std::uint32_t first = ledger_->issued.fetch_add(count);
        if (first + count > most_items) return worker.close();
        std::vector<std::string> items;
        for (std::uint32_t number = first; number < first + count; ++number) {
            items.push_back(item_for({number, worker.place()}));
        }
        if (worker.misbehaves(Fault::garble)) items.front() += '?';
        const bool reversed = worker.misbehaves(Fault::disorder);
        if (reversed) std::ranges::reverse(items);

        std::size_t done = 0;
        try {
            const std::vector<std::string_view> views{items.begin(), items.end()};
            done = count == 1 ? std::size_t{queue.push(views.front(), deadline)}
                              : queue.push_batch(views, deadline);
        } catch (const Error& error) {
            if (error.errc() != Errc::closed || worker.running()) throw;
            return; // Any part of the batch may be in.
        }
        for (std::size_t index = 0; index < count; ++index) {
            const std::size_t place = reversed ? count - 1 - index : index;
            ledger_->items[first + index].fate |= place < done ? pushed : refused;
        }
        if (done < count) worker.count(Event::timeouts);
    }

    Outcome pop(Worker& worker, const Queue& queue, const Deadline& deadline,
                std::vector<std::uint32_t>& next_from) const {
        const std::uint32_t most = 1 + worker.below(most_in_batch);
        ledger_->at_risk[worker.place()] += most;
        Queue::Batch batch;
        const Outcome outcome = queue.pop_batch(batch, most, deadline);
        for (const std::string_view item : batch) {
            const auto [number, producer] = heading_of(item);
            worker.check((ledger_->items[number].fate.fetch_or(received | gone) & gone) == 0,
                         "an item was popped twice");
            worker.check(std::exchange(next_from.at(producer), number + 1) <= number,
                         "a producer's items came out in another order");
        }
        ledger_->at_risk[worker.place()] -= most;
        worker.count(Event::operations, batch.size());
        return outcome;
    }

    Outcome borrow(Worker& worker, const Queue& queue, const Deadline& deadline) const {
        Queue::Lease lease;
        const Outcome outcome = queue.lease(lease, 1 + worker.below(most_in_batch), deadline);
        if (outcome != Outcome::done) return outcome;
        std::vector<Ledger::Entry*> entries;
        for (const std::string_view item : lease) {
            entries.push_back(&ledger_->items[heading_of(item).number]);
        }
        if (worker.misbehaves(Fault::overlap)) lease.release();
        for (Ledger::Entry* const entry : entries) {
            worker.claim(entry->borrower, "an item");
            worker.check((entry->fate & gone) == 0, "an acknowledged item came out again");
        }
        worker.linger();
        for (Ledger::Entry* const entry : entries) worker.vacate(entry->borrower, "an item");

        if (worker.one_in(16)) {
            entries.resize(worker.below(entries.size()));
            worker.count(Event::returns);
        }
        if (!worker.misbehaves(Fault::loss)) {
            for (Ledger::Entry* const entry : entries) entry->fate |= received;
        }
        lease.ack(std::min(entries.size(), lease.size()));
        for (Ledger::Entry* const entry : entries) entry->fate |= gone;
        worker.count(Event::operations, entries.size());
        return outcome;
    }

    bool leases_;
    Mapped<Ledger> ledger_;
};

} // namespace

Scenario queue_scenario() {
    return {
        .name = "queue",
        .summary = "producers, and consumers that lease or pop",
        .variants = {"leases", "pops"},
        .rare_paths = {Event::timeouts, Event::returns},
        .faults = {Fault::overlap, Fault::loss, Fault::disorder, Fault::garble},
        .prepare = [](std::string name, std::size_t variant, unsigned) -> std::unique_ptr<Trial> {
            return std::make_unique<QueueTrial>(std::move(name), variant == 0);
        }};
}

} // namespace baton::stress
