// Callers pair off in order of arrival, and each leaves with the other's value. This is the second
// exercise of Vlassov's lecture.
//
//     baton::Exchanger swap{"swap"};
//     const std::string theirs = swap.exchange("mine");
//
// A party that dies or gives up while it waits takes its value with it. This is the monitor of
// `baton exchange`.
#pragma once

#include <baton/monitor.hpp>

namespace baton {

namespace monitors {
struct ExchangerMonitor;
}

struct ExchangerOptions {
    /// As much as one argument of a command can hold.
    static constexpr std::size_t default_value_bytes = std::size_t{128} << 10U;
    static constexpr std::size_t max_value_bytes = std::size_t{16} << 20U;

    /// The length of the longest value.
    std::optional<std::size_t> value_bytes{};
    Options monitor{};
};

class Exchanger {
public:
    explicit Exchanger(std::string_view name, const ExchangerOptions& options = {});

    /// Throws Errc::too_large for a value that does not fit.
    [[nodiscard]] std::string exchange(std::string_view value) const {
        // NOLINTNEXTLINE(bugprone-unchecked-optional-access): there is no deadline.
        return try_exchange(value, Deadline{}).value();
    }
    /// Nothing if the deadline passes first, and then nobody has had `value`. To be sure of that it
    /// waits, even past the deadline, for a process that is stopped inside the monitor.
    [[nodiscard]] std::optional<std::string> try_exchange(std::string_view value,
                                                          const Deadline& deadline) const;

private:
    std::shared_ptr<const monitors::ExchangerMonitor> exchanger_;
};

} // namespace baton
