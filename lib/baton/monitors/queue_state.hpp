// The queue's state: a ring of records, and a table of the runs of records that are on loan.
//
//     floor              head               tail
//       | leased . leased | queued ... queued | free
//
// Positions count bytes and are taken modulo the ring's size. A record is a 32-bit length and the
// item. Leased records stay where they are, so leasing and returning move no data. When an old
// lease is all that keeps the tail from going round, it is copied to the tail, inside a record
// that the head skips.
//
// New records are written, unlogged, where the committed state says "free".
#pragma once

#include <baton/monitor.hpp>

namespace baton::monitors {

/// A run of whole records.
struct Run {
    std::uint64_t begin;
    std::uint64_t bytes;
    std::uint64_t items;
};

struct Loan {
    static constexpr ParticipantId returned = ~ParticipantId{0};

    Run run;
    std::uint64_t order;  ///< Where the run first stood. Returned runs go out again in this order.
    std::uint64_t serial; ///< The Lease's name for it.
    ParticipantId holder;
    std::uint32_t unused;
};

struct QueueState {
    static constexpr std::string_view type_name = "queue";
    static constexpr std::string_view not_empty = "not_empty";
    static constexpr std::string_view not_full = "not_full";
    static constexpr std::uint64_t header_bytes = sizeof(std::uint32_t);
    static constexpr std::uint32_t skip_bit = 1U << 31U;
    static constexpr std::uint64_t least_capacity = 16;
    static constexpr std::uint64_t most_capacity = std::uint64_t{1} << 40U;
    static constexpr std::uint64_t most_loans = 32'768;

    std::uint64_t capacity = 0;
    std::uint64_t floor = 0;
    std::uint64_t head = 0;
    std::uint64_t tail = 0;
    std::uint64_t used = 0;   ///< Bytes of all records that are not gone for good.
    std::uint64_t items = 0;  ///< Their number.
    std::uint64_t leased = 0; ///< How many of them somebody has now.
    std::uint64_t last_serial = 0;
    std::int64_t last_look = 0; ///< When the lease holders were last checked for life.
    std::uint16_t loans = 0;
    std::uint16_t returned_loans = 0;
    bool closed = false;
    std::array<std::uint8_t, 3> unused{};

    [[nodiscard]] bool invariant() const noexcept {
        return capacity >= least_capacity && capacity <= most_capacity && floor <= head &&
               head <= tail && tail - floor <= ring_bytes() && used <= limit() &&
               items * header_bytes <= used && leased <= items && returned_loans <= loans &&
               loans <= max_loans() && (loans != 0 || (floor == head && leased == 0));
    }

    // Sizes. All follow from the capacity.
    [[nodiscard]] std::uint64_t max_item() const noexcept {
        return std::min<std::uint64_t>(capacity / 4, 1U << 30U);
    }
    [[nodiscard]] std::uint64_t max_run() const noexcept { return max_item() + header_bytes; }
    /// Four of the longest items fit.
    [[nodiscard]] std::uint64_t limit() const noexcept { return capacity + 4 * header_bytes; }
    [[nodiscard]] std::uint64_t max_loans() const noexcept {
        return std::min(limit() / header_bytes, most_loans);
    }
    /// How far a push may take the tail from the floor. The slack is for gaps between leases.
    [[nodiscard]] std::uint64_t reach() const noexcept {
        return limit() + max_run() + max_loans() * header_bytes;
    }
    /// Beyond the reach there is always room to move each loan in turn.
    [[nodiscard]] std::uint64_t ring_bytes() const noexcept {
        return reach() + max_run() + max_loans() * header_bytes;
    }
    [[nodiscard]] std::size_t ring_offset() const noexcept { return max_loans() * sizeof(Loan); }
    [[nodiscard]] std::size_t bulk_bytes(std::size_t /*participants*/) const noexcept {
        return ring_offset() + ring_bytes();
    }

    [[nodiscard]] std::uint64_t available() const noexcept { return items - leased; }

    /// Whether a record of `bytes` fits, at once or after move_oldest_loan() enough times.
    [[nodiscard]] bool has_room(const Inside& in, std::uint64_t bytes) const {
        return used + bytes <= limit() && (within_reach(bytes) || moving_loans_helps(in, bytes));
    }
    [[nodiscard]] bool within_reach(std::uint64_t bytes) const noexcept {
        return tail - floor + bytes <= reach();
    }
    /// Commit before anything else is written: a rollback needs the loan's old place.
    void move_oldest_loan(Inside& in);

    void append(const Inside& in, std::string_view item) {
        const auto length = static_cast<std::uint32_t>(item.size());
        copy_in(in, tail, &length, header_bytes);
        copy_in(in, tail + header_bytes, item.data(), length);
        tail += header_bytes + length;
        used += header_bytes + length;
        ++items;
    }

    /// Appends the first item, which must fit, and as many more as do. Returns how many.
    [[nodiscard]] std::size_t append_while_room(const Inside& in,
                                                std::span<const std::string_view> batch);

    /// The first of the available items, up to `most`. There must be one.
    [[nodiscard]] Run next_run(const Inside& in, std::uint64_t most) const;
    /// Both take what next_run() gave.
    void consume(Inside& in, const Run& run);
    [[nodiscard]] std::uint64_t lend(Inside& in, const Run& run);

    void acknowledge(Inside& in, std::uint64_t serial, std::uint64_t count, std::uint64_t bytes);
    void take_back(Inside& in, std::uint64_t serial);

    void copy_out(const Inside& in, std::uint64_t position, void* to, std::size_t bytes) const {
        const auto [first, second] = stretch(in, position, bytes);
        std::memcpy(to, first.data(), first.size());
        if (!second.empty()) {
            std::memcpy(static_cast<char*>(to) + first.size(), second.data(), second.size());
        }
    }

    /// Every procedure and hook ends here. One waiter of each side is on its way at a time, and
    /// calls the next when it is done: waking more would only have them fight for the monitor.
    void call_next(auto& in, Condition consumers, Condition producers) const {
        if (!in.empty(consumers)) {
            if (closed && items == 0) in.signal_all(consumers);
            if (available() != 0 && in.released(consumers) == 0) in.signal(consumers);
        }
        if (!in.empty(producers) && in.released(producers) == 0 &&
            has_room(in, static_cast<std::uint64_t>(in.front_tag(producers).value_or(0)))) {
            in.signal(producers);
        }
    }

    void on_death(Recovery& in, const Death& death);
    void on_abandoned_wait(Recovery& in, const AbandonedWait& /*wait*/) const {
        on_stopped_waiter(in);
    }
    void on_stopped_waiter(Recovery& in) const {
        call_next(in, in.condition(not_empty), in.condition(not_full));
    }
    static void describe(Description<QueueState>& it);

private:
    /// The one or two pieces of the ring that hold these bytes.
    [[nodiscard]] std::array<std::span<std::byte>, 2>
    stretch(const Inside& in, std::uint64_t position, std::size_t bytes) const {
        const std::uint64_t size = ring_bytes();
        const std::uint64_t offset = position < size ? position : position % size;
        if (bytes <= size - offset) [[likely]]
            return {in.unsafe_bulk(ring_offset() + offset, bytes)};
        return {in.unsafe_bulk(ring_offset() + offset, size - offset),
                in.unsafe_bulk(ring_offset(), bytes - (size - offset))};
    }
    void copy_in(const Inside& in, std::uint64_t position, const void* from,
                 std::size_t bytes) const {
        if (bytes == 0) return;
        const auto [first, second] = stretch(in, position, bytes);
        std::memcpy(first.data(), from, first.size());
        if (!second.empty()) {
            std::memcpy(second.data(), static_cast<const char*>(from) + first.size(),
                        second.size());
        }
    }
    [[nodiscard]] std::uint32_t header_at(const Inside& in, std::uint64_t position) const {
        std::uint32_t header = 0;
        copy_out(in, position, &header, header_bytes);
        return header;
    }

    [[nodiscard]] bool moving_loans_helps(const Inside& in, std::uint64_t bytes) const;
    [[nodiscard]] std::uint64_t past_skips(const Inside& in, std::uint64_t position) const;
    [[nodiscard]] std::size_t first_returned(const Inside& in) const;
    [[nodiscard]] std::size_t find_loan(const Inside& in, std::uint64_t serial) const;
    /// Takes `run` from the front of the available items. Returns its place in their order.
    std::uint64_t detach(Inside& in, const Run& run);
    void shorten_loan(Inside& in, std::size_t index, std::uint64_t count, std::uint64_t bytes);
    void return_loan(Inside& in, std::size_t index);
    void raise_floor(const Inside& in);
};

} // namespace baton::monitors
