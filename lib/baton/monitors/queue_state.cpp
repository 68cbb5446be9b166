#include <baton/monitors/queue_state.hpp>

namespace baton::monitors {
namespace {

const Loan& loan(const Inside& in, std::size_t index) {
    return in.read<Loan>(index * sizeof(Loan));
}

Loan& edit_loan(Inside& in, std::size_t index) {
    return in.edit<Loan>(index * sizeof(Loan));
}

void add_to_holding(Inside& in, ParticipantId who, std::int64_t items) {
    in.hold(who, in.holding(who).amount + items, "leased");
}

[[noreturn]] void damaged(const Inside& in) {
    throw Error{Errc::damaged, in.name(),
                "its records are damaged; remove it with 'baton rm --force'"};
}

} // namespace

bool QueueState::moving_loans_helps(const Inside& in, std::uint64_t bytes) const {
    std::uint64_t span = tail - head + bytes;
    for (std::size_t index = 0; index < loans; ++index) {
        const Run& run = loan(in, index).run;
        if (run.begin < head) span += header_bytes + run.bytes;
    }
    return span <= reach();
}

void QueueState::move_oldest_loan(Inside& in) {
    std::size_t index = 0;
    while (index < loans && loan(in, index).run.begin != floor) ++index;
    if (index == loans || loan(in, index).run.bytes > max_run()) damaged(in);

    Run& run = edit_loan(in, index).run;
    const std::uint32_t header = skip_bit | static_cast<std::uint32_t>(run.bytes);
    copy_in(in, tail, &header, header_bytes);
    tail += header_bytes;
    for (const std::span<std::byte> piece :
         stretch(in, std::exchange(run.begin, tail), run.bytes)) {
        copy_in(in, tail, piece.data(), piece.size());
        tail += piece.size();
    }
    raise_floor(in);
}

std::size_t QueueState::append_while_room(const Inside& in,
                                          std::span<const std::string_view> batch) {
    const std::uint64_t room = std::min(limit() - used, reach() - (tail - floor));
    const std::span<std::byte> unbroken = stretch(in, tail, room)[0];
    std::size_t count = 0;
    std::size_t bytes = 0;
    for (const std::string_view item : batch) {
        if (header_bytes + item.size() > unbroken.size() - bytes) break;
        const auto length = static_cast<std::uint32_t>(item.size());
        std::memcpy(unbroken.data() + bytes, &length, header_bytes);
        if (length != 0) std::memcpy(unbroken.data() + bytes + header_bytes, item.data(), length);
        bytes += header_bytes + length;
        ++count;
    }
    tail += bytes;
    used += bytes;
    items += count;
    if (count != 0) return count;
    append(in, batch.front()); // It goes round the end of the ring.
    return 1;
}

Run QueueState::next_run(const Inside& in, std::uint64_t most) const {
    const Run from =
        returned_loans != 0 ? loan(in, first_returned(in)).run : Run{head, tail - head, items};
    Run run{from.begin, 0, 0};
    while (run.items < most && run.bytes < from.bytes) {
        // A skip record's length is beyond any limit, so it ends the run too.
        const std::uint64_t bytes = header_bytes + header_at(in, run.begin + run.bytes);
        if (run.bytes + bytes > max_run()) break;
        run.bytes += bytes;
        ++run.items;
    }
    if (run.items == 0 || run.items > available() || run.bytes > std::min(from.bytes, used)) {
        damaged(in);
    }
    return run;
}

void QueueState::consume(Inside& in, const Run& run) {
    detach(in, run);
    used -= run.bytes;
    items -= run.items;
    raise_floor(in);
}

std::uint64_t QueueState::lend(Inside& in, const Run& run) {
    const std::uint64_t order = detach(in, run);
    if (loans == max_loans()) {
        throw Error{Errc::too_large, in.name(),
                    base::concat(loans, " leases are out, which is the most; acknowledge some, ",
                                 "or lease in batches")};
    }
    edit_loan(in, loans++) = {run, order, ++last_serial, in.self(), 0};
    leased += run.items;
    add_to_holding(in, in.self(), static_cast<std::int64_t>(run.items));
    raise_floor(in);
    return last_serial;
}

void QueueState::acknowledge(Inside& in, std::uint64_t serial, std::uint64_t count,
                             std::uint64_t bytes) {
    const std::size_t index = find_loan(in, serial);
    add_to_holding(in, loan(in, index).holder, -static_cast<std::int64_t>(count));
    shorten_loan(in, index, count, bytes);
    used -= bytes;
    items -= count;
    leased -= count;
    raise_floor(in);
}

void QueueState::take_back(Inside& in, std::uint64_t serial) {
    const std::size_t index = find_loan(in, serial);
    const Loan& lent = loan(in, index);
    add_to_holding(in, lent.holder, -static_cast<std::int64_t>(lent.run.items));
    return_loan(in, index);
}

void QueueState::on_death(Recovery& in, const Death& death) {
    if (in.holding(death.who).amount == 0) return;
    for (std::size_t index = 0; index < loans; ++index) {
        if (loan(in, index).holder == death.who) return_loan(in, index);
    }
    on_stopped_waiter(in);
}

void QueueState::describe(Description<QueueState>& it) {
    it.field("items", &QueueState::items)
        .field("leased", &QueueState::leased)
        .field("used_bytes", &QueueState::used)
        .field("capacity_bytes", &QueueState::capacity)
        .field("closed", &QueueState::closed)
        .disposable();
}

std::uint64_t QueueState::past_skips(const Inside& in, std::uint64_t position) const {
    while (position < tail) {
        const std::uint32_t header = header_at(in, position);
        if ((header & skip_bit) == 0) break;
        position += header_bytes + (header & ~skip_bit);
    }
    if (position > tail) damaged(in);
    return position;
}

std::size_t QueueState::first_returned(const Inside& in) const {
    std::size_t first = loans;
    for (std::size_t index = 0; index < loans; ++index) {
        if (loan(in, index).holder != Loan::returned) continue;
        if (first == loans || loan(in, index).order < loan(in, first).order) first = index;
    }
    if (first == loans) damaged(in);
    return first;
}

std::size_t QueueState::find_loan(const Inside& in, std::uint64_t serial) const {
    for (std::size_t index = 0; index < loans; ++index) {
        if (loan(in, index).serial == serial) return index;
    }
    damaged(in);
}

std::uint64_t QueueState::detach(Inside& in, const Run& run) {
    if (returned_loans == 0) return std::exchange(head, head + run.bytes);
    const std::size_t index = first_returned(in);
    const std::uint64_t order = loan(in, index).order;
    if (run.items == loan(in, index).run.items) --returned_loans;
    shorten_loan(in, index, run.items, run.bytes);
    return order;
}

/// Drops the front of a loan, and the loan itself if that was all of it.
void QueueState::shorten_loan(Inside& in, std::size_t index, std::uint64_t count,
                              std::uint64_t bytes) {
    Loan& lent = edit_loan(in, index);
    lent.run = {lent.run.begin + bytes, lent.run.bytes - bytes, lent.run.items - count};
    lent.order += bytes;
    if (lent.run.items == 0) lent = loan(in, --loans);
}

void QueueState::return_loan(Inside& in, std::size_t index) {
    in.edit<ParticipantId>(index * sizeof(Loan) + offsetof(Loan, holder)) = Loan::returned;
    leased -= loan(in, index).run.items;
    ++returned_loans;
}

/// Also leaves the head on an item, or on the tail.
void QueueState::raise_floor(const Inside& in) {
    // Starting again from 0 keeps a queue that is seldom full within a few pages, and in the cache.
    if (items == 0) head = tail = 0;
    floor = head = past_skips(in, head);
    for (std::size_t index = 0; index < loans; ++index) {
        floor = std::min(floor, loan(in, index).run.begin);
    }
}

} // namespace baton::monitors
