// The first exercise of Vlassov's lecture: is this allocator right under either discipline?
//
// Under Hoare's kind it is: the signalled client runs next, and finds the resource free. Under
// Mesa's it is not: a newcomer can get in first and take the resource, and the signalled client,
// who does not look again, takes it too.
#include "example.hpp"

#include <baton/monitor.hpp>

template <baton::Kind K>
class Allocator {
public:
    explicit Allocator(std::string_view name) : monitor_{name} {}

    void request(int time) {
        auto in = monitor_.enter();
        if (!in->free) in.wait(turn_, {.rank = time});
        if (!in->free) ++in->clashes; // Not part of the exercise: it keeps the score.
        in->free = false;
    }

    void release() {
        auto in = monitor_.enter();
        in->free = true;
        in.signal(turn_);
    }

    [[nodiscard]] std::size_t waiting() const { return monitor_.enter().waiting(turn_); }
    [[nodiscard]] int clashes() const { return monitor_.enter()->clashes; }

private:
    struct State {
        bool free = true;
        int clashes = 0;
    };
    baton::Monitor<State, K> monitor_;
    baton::Condition turn_ = monitor_.condition("turn");
};

/// Holds the resource until three clients wait for it, then lets them and itself compete.
template <baton::Kind K>
int clashes_under(const char* discipline) {
    const example::Name name{discipline};
    Allocator<K> allocator{name};
    auto& first_served = example::shared<std::atomic<int>>();
    const auto use = [&](int time) {
        for (int round = 0; round < 200; ++round) {
            allocator.request(time);
            int nobody = 0;
            first_served.compare_exchange_strong(nobody, time);
            sched_yield();
            allocator.release();
        }
    };

    allocator.request(0);
    example::Processes clients;
    for (const int time : {30, 10, 20}) clients.start(1, [&] { use(time); });
    while (allocator.waiting() < 3) sched_yield();
    allocator.release();
    use(40);
    clients.join();

    std::printf("%s: job %d went first; the resource was given out twice %d times\n", discipline,
                first_served.load(), allocator.clashes());
    if (K == baton::Kind::hoare) example::check(first_served == 10, "the shortest job is next");
    return allocator.clashes();
}

int main() {
    return example::run([] {
        example::check(clashes_under<baton::Kind::hoare>("hoare") == 0, "it is right under Hoare");
        example::check(clashes_under<baton::Kind::mesa>("mesa") > 0, "it is wrong under Mesa");
    });
}
