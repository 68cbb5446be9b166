// Running a row's contenders in turn, and saying how they did.
#pragma once

#include <bench/row.hpp>

#include <optional>

namespace bench {

struct Standing {
    std::string name;
    std::string unavailable; ///< Why it did not run; empty if it did.
    double median = 0;
    double least = 0;
    double most = 0;
    std::map<std::string, double> notes; ///< Medians too.
};

struct Result {
    const Row* row;
    std::vector<Standing> standings;

    /// The fastest peer's median over the subject's; none if no peer could run.
    [[nodiscard]] std::optional<double> ratio() const;
};

/// Each round runs every contender once, so that the machine's moods fall on all alike.
[[nodiscard]] Result run_row(const Row& row, int rounds, double seconds);

void print_text(const Result& result);
void print_json(const std::vector<Result>& results);

} // namespace bench
