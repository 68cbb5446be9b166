#include <baton/monitors/queue_state.hpp>

namespace baton::monitors {
namespace {

// These are stored, so they are part of the layout version.
static_assert(sizeof(Loan) == 48 && offsetof(Loan, order) == 24 && offsetof(Loan, holder) == 40);
static_assert(sizeof(LoanBook) == 16);
static_assert(sizeof(QueueState) == 64 && offsetof(QueueState, head) == 16 &&
              offsetof(QueueState, items) == 40 && offsetof(QueueState, loans) == 56 &&
              offsetof(QueueState, closed) == 60);

constexpr std::size_t loan_offset(std::size_t index) {
    return sizeof(LoanBook) + index * sizeof(Loan);
}

const Loan& loan(const Inside& in, std::size_t index) {
    return in.read<Loan>(loan_offset(index));
}

Loan& edit_loan(Inside& in, std::size_t index) {
    return in.edit<Loan>(loan_offset(index));
}

void add_to_holding(Inside& in, ParticipantId who, std::int64_t items) {
    in.hold(who, in.holding(who).amount + items, "leased");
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

void QueueState::move_oldest_loan(Inside& in, ByteRing ring) {
    std::size_t index = 0;
    while (index < loans && loan(in, index).run.begin != floor) ++index;
    if (index == loans || loan(in, index).run.bytes > max_run()) throw_damaged(in.name());

    Run& run = edit_loan(in, index).run;
    const std::uint32_t header = skip_bit | static_cast<std::uint32_t>(run.bytes);
    ring.write(tail, &header, header_bytes);
    for (std::uint64_t done = 0; done < run.bytes;) {
        const std::span<std::byte> piece = ring.piece(run.begin + done, run.bytes - done);
        ring.write(tail + header_bytes + done, piece.data(), piece.size());
        done += piece.size();
    }
    run.begin = tail + header_bytes;
    tail = run.begin + run.bytes;
    skips = true;
    raise_floor(in, ring);
}

std::size_t QueueState::append_while_room(ByteRing ring,
                                          std::span<const std::string_view> batch) noexcept {
    const std::span<std::byte> room =
        ring.piece(tail, std::min(limit() - used, reach() - (tail - floor)));
    std::size_t count = 0;
    std::size_t bytes = 0;
    for (const std::string_view item : batch) {
        if (header_bytes + item.size() > room.size() - bytes) break;
        const auto length = static_cast<std::uint32_t>(item.size());
        std::memcpy(room.data() + bytes, &length, header_bytes);
        if (length != 0) std::memcpy(room.data() + bytes + header_bytes, item.data(), length);
        bytes += header_bytes + length;
        ++count;
    }
    tail += bytes;
    used += bytes;
    items += count;
    if (count != 0) return count;
    append(ring, batch.front()); // It goes round the end of the ring.
    return 1;
}

std::uint64_t QueueState::lend(Inside& in, ByteRing ring, const Run& run) {
    const std::uint64_t order = detach(in, run);
    if (loans == max_loans()) {
        throw Error{Errc::too_large, in.name(),
                    base::concat(loans, " leases are out, which is the most; acknowledge some, ",
                                 "or lease in batches")};
    }
    const std::uint64_t serial = ++in.edit<LoanBook>(0).last_serial;
    edit_loan(in, loans++) = {run, order, serial, in.self(), 0};
    leased += run.items;
    add_to_holding(in, in.self(), static_cast<std::int64_t>(run.items));
    raise_floor(in, ring);
    return serial;
}

void QueueState::acknowledge(Inside& in, ByteRing ring, std::uint64_t serial, std::uint64_t count,
                             std::uint64_t bytes) {
    const std::size_t index = find_loan(in, serial);
    add_to_holding(in, loan(in, index).holder, -static_cast<std::int64_t>(count));
    shorten_loan(in, index, count, bytes);
    used -= bytes;
    items -= count;
    leased -= count;
    raise_floor(in, ring);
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

std::size_t QueueState::first_returned(const Inside& in) const {
    std::size_t first = loans;
    for (std::size_t index = 0; index < loans; ++index) {
        if (loan(in, index).holder != Loan::returned) continue;
        if (first == loans || loan(in, index).order < loan(in, first).order) first = index;
    }
    if (first == loans) throw_damaged(in.name());
    return first;
}

Run QueueState::first_returned_run(const Inside& in) const {
    return loan(in, first_returned(in)).run;
}

std::size_t QueueState::find_loan(const Inside& in, std::uint64_t serial) const {
    for (std::size_t index = 0; index < loans; ++index) {
        if (loan(in, index).serial == serial) return index;
    }
    throw_damaged(in.name());
}

std::uint64_t QueueState::detach_returned(Inside& in, const Run& run) {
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
    in.edit<ParticipantId>(loan_offset(index) + offsetof(Loan, holder)) = Loan::returned;
    leased -= loan(in, index).run.items;
    ++returned_loans;
}

void QueueState::raise_floor_to_loans(const Inside& in, ByteRing ring) {
    if (tail - head > ring.size()) throw_damaged(in.name());
    while (skips && head < tail && (header_at(ring, head) & skip_bit) != 0) {
        head += header_bytes + (header_at(ring, head) & ~skip_bit);
    }
    if (head > tail) throw_damaged(in.name());
    // With no loans, all that is used lies between head and tail, and anything more is skips.
    if (head == tail || (loans == 0 && tail - head == used)) skips = false;
    floor = head;
    for (std::size_t index = 0; index < loans; ++index) {
        floor = std::min(floor, loan(in, index).run.begin);
    }
}

} // namespace baton::monitors
