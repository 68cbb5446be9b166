#include <bench/report.hpp>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>

namespace bench {
namespace {

double median(std::vector<double> values) {
    std::ranges::sort(values);
    return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

void summarise(const std::vector<Sample>& samples, Standing& standing) {
    std::vector<double> times;
    std::map<std::string, std::vector<double>> notes;
    for (const Sample& sample : samples) {
        times.push_back(sample.seconds);
        for (const auto& [name, value] : sample.notes) notes[name].push_back(value);
    }
    standing.median = median(times);
    standing.least = std::ranges::min(times);
    standing.most = std::ranges::max(times);
    for (const auto& [name, values] : notes) standing.notes[name] = median(values);
}

std::string duration(double seconds) {
    if (seconds < 0.9995e-6) return fmt::format("{:.3g} ns", seconds * 1e9);
    if (seconds < 0.9995e-3) return fmt::format("{:.3g} us", seconds * 1e6);
    return fmt::format("{:.3g} ms", seconds * 1e3);
}

} // namespace

std::optional<double> Result::ratio() const {
    std::optional<double> least;
    for (std::size_t peer = 1; peer < standings.size(); ++peer) {
        const double times = standings[peer].median / standings.front().median;
        if (standings[peer].unavailable.empty() && (!least || times < *least)) least = times;
    }
    return least;
}

Result run_row(const Row& row, int rounds, double seconds) {
    Result result{&row, std::vector<Standing>(row.contenders.size())};
    std::vector<std::vector<Sample>> samples(row.contenders.size());
    for (int round = 0; round < rounds; ++round) {
        for (std::size_t index = 0; index < samples.size(); ++index) {

            try {
                samples[index].push_back(row.contenders[index].run(seconds));
            } catch (const Unavailable& reason) {
                if (index == 0) throw;
                result.standings[index].unavailable = reason.what();
            }
        }
    }
    for (std::size_t index = 0; index < samples.size(); ++index) {
        result.standings[index].name = row.contenders[index].name;
        if (!samples[index].empty()) summarise(samples[index], result.standings[index]);
    }
    return result;
}

void print_text(const Result& result) {
    const Row& row = *result.row;
    fmt::print("{}: {}\n", row.id, row.work);
    for (const Standing& standing : result.standings) {
        if (!standing.unavailable.empty()) {
            fmt::print("  {:<20} not run: {}\n", standing.name, standing.unavailable);
            continue;
        }
        fmt::print("  {:<20} {:>8}  ({} to {})", standing.name, duration(standing.median),
                   duration(standing.least), duration(standing.most));
        for (const auto& [name, value] : standing.notes) fmt::print(", {} {:.1f}", name, value);
        fmt::print("\n");
    }
    if (const std::optional<double> ratio = result.ratio()) {
        fmt::print("  {:<20} {:>6.2f} x", "speed ratio", *ratio);
        if (row.target > 0) {
            fmt::print("  target {:.3g}: {}", row.target, *ratio >= row.target ? "met" : "MISSED");
        }
        fmt::print("\n");
    }
    static_cast<void>(std::fflush(stdout));
}

void print_json(const std::vector<Result>& results) {
    using Json = nlohmann::ordered_json;
    Json rows = Json::array();
    for (const Result& result : results) {
        Json contenders = Json::array();
        for (const Standing& standing : result.standings) {
            Json& entry = contenders.emplace_back(Json{{"name", standing.name}});
            if (standing.unavailable.empty()) {
                entry["seconds"] = {
                    {"median", standing.median}, {"min", standing.least}, {"max", standing.most}};
                entry["notes"] = standing.notes;
            } else {
                entry["unavailable"] = standing.unavailable;
            }
        }
        const std::optional<double> ratio = result.ratio();
        rows.push_back({{"id", result.row->id},
                        {"work", result.row->work},
                        {"contenders", contenders},
                        {"ratio", ratio ? Json(*ratio) : Json()},
                        {"target", result.row->target > 0 ? Json(result.row->target) : Json()}});
    }
    fmt::print("{}\n", Json{{"rows", rows}}.dump(2));
}

} // namespace bench
