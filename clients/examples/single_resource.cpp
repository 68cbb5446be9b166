// Hoare's single resource, the example of Dunstan's paper, on baton::Monitor.
// single_resource_classic.cpp is the same on Dunstan's own interface.
//
// A process that died between acquire() and release() would leave it busy. baton::Semaphore is
// this monitor with a hook that takes the resource back.
#include "example.hpp"

#include <baton/monitor.hpp>

class SingleResource {
public:
    explicit SingleResource(std::string_view name) : monitor_{name} {}

    void acquire() {
        auto in = monitor_.enter();
        if (in->busy)
            in.wait(available_); // `if` will do: nobody gets in between signal and waiter.
        in->busy = true;
    }

    void release() {
        auto in = monitor_.enter();
        in->busy = false;
        in.signal(available_);
    }

private:
    struct State {
        bool busy = false;
    };
    baton::Monitor<State> monitor_;
    baton::Condition available_ = monitor_.condition("available");
};

int main() {
    return example::run([] {
        const example::Name name{"single-resource"};
        SingleResource resource{name};
        example::count_in_turns(resource);
    });
}
