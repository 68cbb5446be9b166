#include <baton/monitors/sweep.hpp>

namespace baton {

std::string_view to_string(DiskPolicy policy) noexcept {
    switch (policy) {
    case DiskPolicy::elevator: return "elevator";
    case DiskPolicy::cscan: return "cscan";
    case DiskPolicy::arrival: return "arrival";
    }
    return "unknown";
}

namespace monitors {
namespace {

constexpr std::uint8_t up = 0;
constexpr std::uint8_t down = 1;

/// What is added to every rank of a sweep. It stops growing before it can overflow.
std::int64_t base_rank(std::uint64_t sweep_number) noexcept {
    constexpr std::uint64_t spacing = 1'000'000'000'000'000;
    static_assert(spacing > 2 * Sweep::max_cylinders);
    return static_cast<std::int64_t>(std::min<std::uint64_t>(sweep_number, 9000) * spacing);
}

std::uint64_t distance(std::uint64_t from, std::uint64_t to) noexcept {
    return from < to ? to - from : from - to;
}

} // namespace

Sweep::Place Sweep::arrive(Inside& in, const Sweeps& waiting, std::uint64_t cylinder) {
    settle_policy(in, waiting);
    trips(in.participants()).edit(in, in.self()) = {{++arrivals, cylinder}, latest, {}};
    if (policy == DiskPolicy::arrival) return {waiting[0], 0};

    const auto descends = [this](std::size_t sweep) {
        return policy == DiskPolicy::elevator && sweep == down;
    };
    const bool ahead = requests == 0 || (descends(current) ? cylinder < head : cylinder > head);
    const std::size_t sweep = checked_index(in, ahead ? current : 1 - current, waiting.size());
    if (in.empty(waiting[0]) && in.empty(waiting[1])) turns = 0;
    const std::int64_t base = base_rank(std::uint64_t{turns} + (ahead ? 0 : 1));
    const auto offset = static_cast<std::int64_t>(cylinder);
    return {waiting[sweep], descends(sweep) ? base - offset : base + offset};
}

void Sweep::serve(Inside& in, const Sweeps& waiting, ParticipantId who) {
    const Trip trip = trips(in.participants()).read(in, who);
    const std::uint64_t cylinder = trip.own.cylinder;
    if (cylinder >= cylinders) return;
    const bool alone = in.empty(waiting[0]) && in.empty(waiting[1]);
    if (policy == DiskPolicy::elevator && alone && cylinder != head) {
        current = cylinder > head ? up : down;
    }
    count_in_arrival_order(in, waiting, trip);
    travel += distance(head, cylinder);
    head = cylinder;
    ++requests;
}

/// The two sweeping policies rank condition 0 alike, so they can change places while it is in use.
void Sweep::settle_policy(const Inside& in, const Sweeps& waiting) {
    if (next_policy == policy || !in.empty(waiting[1])) return;
    const bool ranked_alike = policy != DiskPolicy::arrival && next_policy != DiskPolicy::arrival;
    if (!ranked_alike && !in.empty(waiting[0])) return;
    policy = next_policy;
    if (current != 0) turn();
}

void Sweep::turn() noexcept {
    current ^= 1U;
    if (turns != std::numeric_limits<std::uint32_t>::max()) ++turns;
}

Condition Sweep::turn_if_need_be(const Inside& in, const Sweeps& waiting) {
    settle_policy(in, waiting);
    const std::size_t sweep = checked_index(in, current, waiting.size());
    if (in.empty(waiting[sweep]) && !in.empty(waiting[1 - sweep])) turn();
    return waiting[current];
}

/// Splices a request into the path that first come, first served would have taken. Counting at
/// arrival would be simpler, but would charge that path for requests that are never served.
void Sweep::count_in_arrival_order(Inside& in, const Sweeps& waiting, const Trip& trip) {
    const Stop own = trip.own;
    if (policy == DiskPolicy::arrival || trip.after.arrival == 0) {
        arrival_travel += distance(latest.cylinder, own.cylinder);
        latest = own;
    } else {
        arrival_travel += distance(trip.before.cylinder, own.cylinder) +
                          distance(own.cylinder, trip.after.cylinder) -
                          distance(trip.before.cylinder, trip.after.cylinder);
    }
    if (policy == DiskPolicy::arrival) return;

    const Table<Trip> table = trips(in.participants());
    for (const Condition sweep : waiting) {
        for (const Waiter& waiter : in.waiters(sweep)) {
            const Trip& other = table.read(in, waiter.who);
            if (own.arrival < other.own.arrival) {
                if (own.arrival > other.before.arrival) table.edit(in, waiter.who).before = own;
            } else if (other.after.arrival == 0 || own.arrival < other.after.arrival) {
                table.edit(in, waiter.who).after = own;
            }
        }
    }
}

} // namespace monitors
} // namespace baton
