// Producers and consumers on any channel, with a check that all that was sent arrived.
//
// A channel has send(item) and receive(item). Items are of one size and
// start with a number; the number 0 tells a consumer to stop.
#pragma once

#include <bench/row.hpp>
#include <bench/team.hpp>

#include <cstring>
#include <string_view>

namespace bench {

struct Traffic {
    int pairs;            ///< As many producers as consumers.
    std::size_t capacity; ///< In items.
    std::size_t item_bytes = 64;
    bool one_core = false;
};

inline void stamp(std::string& item, long number) {
    std::memcpy(item.data(), &number, sizeof number);
}

[[nodiscard]] inline long number_of(std::string_view item) {
    long number = 0;
    std::memcpy(&number, item.data(), sizeof number);
    return number;
}

template <class Channel>
Sample run_traffic(const Traffic& traffic, double seconds) {
    struct Books {
        std::atomic<long> balance;
        std::atomic<int> producers_done;
    };
    const test::Shared<Books> books;
    Channel channel{traffic};
    Team team;
    for (int pair = 0; pair < traffic.pairs; ++pair) {
        team.add([&](Worker& worker) {
            if (traffic.one_core) pin(0);
            std::string item(traffic.item_bytes, 'x');
            long sum = 0;
            for (long number = 1; worker.working(); sum += number++) {
                stamp(item, number);
                channel.send(item);
            }
            books->balance += sum;
            if (++books->producers_done < traffic.pairs) return;
            stamp(item, 0);
            for (int consumer = 0; consumer < traffic.pairs; ++consumer) channel.send(item);
        });
        team.add([&](Worker& worker) {
            if (traffic.one_core) pin(0);
            std::string item(traffic.item_bytes, '\0');
            long sum = 0;
            for (channel.receive(item); number_of(item) != 0; channel.receive(item)) {
                if (item.size() != traffic.item_bytes || item.back() != 'x')
                    test::expect(false, "whole item");
                sum += number_of(item);
                worker.count();
            }
            books->balance -= sum;
        });
    }
    const double each = team.measure(seconds);
    test::expect(books->balance == 0, "what was sent arrives");
    return {each};
}

template <class Channel>
[[nodiscard]] Contender over(const std::string& name, const Traffic& traffic) {
    return {name, [traffic](double seconds) { return run_traffic<Channel>(traffic, seconds); }};
}

} // namespace bench
