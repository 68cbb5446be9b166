#include <baton/monitors/exchanger.hpp>

#include <baton/monitors/bulk.hpp>
#include <baton/monitors/procedure.hpp>

namespace baton {
namespace monitors {
namespace {

enum class Side : std::uint8_t { first, second };

/// The first of a pair lays its value on a table and waits, with the table's number as its tag.
/// The second takes that value, lays its own beside it, and goes; the first clears the table.
/// There are several tables, so that a first party who is slow to wake does not hold up later
/// pairs.
struct ExchangerState {
    static constexpr std::string_view type_name = "exchanger";
    static constexpr std::string_view partner_came = "partner_came";
    static constexpr std::string_view table_free = "table_free";
    static constexpr std::size_t tables = 32;

    std::uint64_t value_bytes = 0;
    std::uint64_t exchanges = 0;
    std::uint32_t laid = 0; ///< A bit for each table in use.
    std::uint32_t unused = 0;
    std::array<std::uint32_t, 2 * tables> lengths{};

    [[nodiscard]] bool invariant() const noexcept {
        return value_bytes <= ExchangerOptions::max_value_bytes &&
               std::ranges::max(lengths) <= value_bytes;
    }
    [[nodiscard]] std::size_t bulk_bytes(std::size_t /*participants*/) const noexcept {
        return lengths.size() * value_bytes;
    }

    [[nodiscard]] static std::size_t spot(const Inside& in, std::int64_t table, Side side) {
        return 2 * checked_index(in, table, tables) + static_cast<std::size_t>(side);
    }

    /// The spot is free in the committed state, so it needs no undo log.
    void lay(Inside& in, std::int64_t table, Side side, std::string_view value) {
        const std::size_t at = spot(in, table, side);
        write_text(in, at * value_bytes, value);
        lengths[at] = static_cast<std::uint32_t>(value.size());
        laid |= 1U << (at / 2);
    }

    [[nodiscard]] std::string take(const Inside& in, std::int64_t table, Side side) const {
        const std::size_t at = spot(in, table, side);
        return std::string{read_text(in, at * value_bytes, lengths[at])};
    }

    void clear(auto& in, std::int64_t table, Condition without_table) {
        laid &= ~(1U << checked_index(in, table, tables));
        in.signal_all(without_table);
    }

    void on_abandoned_wait(Recovery& in, const AbandonedWait& wait) {
        if (wait.condition != in.condition(partner_came)) return;
        clear(in, wait.waiter.tag, in.condition(table_free));
    }

    void on_waits_lost(Recovery& /*in*/) { laid = 0; }

    static void describe(Description<ExchangerState>& it) {
        it.field("exchanges", &ExchangerState::exchanges)
            .field("value_bytes", &ExchangerState::value_bytes)
            .disposable();
    }
};
static_assert(std::has_unique_object_representations_v<ExchangerState>);

Monitor<ExchangerState, Kind::mesa> open_exchanger(std::string_view name,
                                                   const ExchangerOptions& options) {
    const std::size_t bytes = options.value_bytes.value_or(ExchangerOptions::default_value_bytes);
    checked_range(name, "value_bytes", bytes, 1, ExchangerOptions::max_value_bytes);
    Monitor<ExchangerState, Kind::mesa> monitor{name, options.monitor, {.value_bytes = bytes}};
    check_state(monitor);
    check_setting(name, "value_bytes", monitor.peek().value_bytes, options.value_bytes);
    return monitor;
}

} // namespace

struct ExchangerMonitor {
    Monitor<ExchangerState, Kind::mesa> monitor;
    Condition partner_came = monitor.condition(ExchangerState::partner_came);
    Condition table_free = monitor.condition(ExchangerState::table_free);
};

} // namespace monitors

using monitors::Side;

Exchanger::Exchanger(std::string_view name, const ExchangerOptions& options)
    : exchanger_{new monitors::ExchangerMonitor{monitors::open_exchanger(name, options)}} {}

std::optional<std::string> Exchanger::try_exchange(std::string_view value,
                                                   const Deadline& deadline) const {
    const auto& [monitor, partner_came, table_free] = *exchanger_;
    monitor.look_for_dead(); // If the only waiter has died, no sleeper was there to notice.
    auto entered = monitors::enter_by(monitor, deadline);
    if (!entered) return std::nullopt;
    auto& in = *entered;
    if (value.size() > in->value_bytes) {
        throw Error{Errc::too_large, monitor.name(),
                    base::concat("a value of ", value.size(), " bytes is more than the ",
                                 in->value_bytes, " that it takes")};
    }

    while (in.empty(partner_came) && ~in->laid == 0) {
        if (!in.wait_or_leave(table_free, {.deadline = deadline})) return std::nullopt;
    }
    if (const std::optional<std::int64_t> table = in.front_tag(partner_came)) {
        in->lay(in, *table, Side::second, value);
        ++in->exchanges;
        in.signal(partner_came);
        return in->take(in, *table, Side::first);
    }

    const std::int64_t table = std::countr_one(in->laid);
    in->lay(in, table, Side::first, value);
    // Not wait_or_leave(): a party that left from outside might be matched at that very moment.
    const bool matched = in.wait(partner_came, {.tag = table, .deadline = deadline});
    in->clear(in, table, table_free);
    if (!matched) return std::nullopt;
    return in->take(in, table, Side::second);
}

} // namespace baton
