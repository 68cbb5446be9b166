// The single resource on Dunstan's own interface, where each procedure spells out its entry and
// its exit. Compare single_resource.cpp.
#include "example.hpp"

#include <baton/classic/classic.hpp>

class SingleResource {
public:
    explicit SingleResource(std::string_view name) : monitor_{name} {}

    void acquire() {
        monitor_.mentry();
        if (monitor_->busy) monitor_.cwait(available);
        monitor_->busy = true;
        monitor_.mexit();
    }

    void release() {
        monitor_.mentry();
        monitor_->busy = false;
        monitor_.csignal(available);
        monitor_.mexit();
    }

private:
    struct State {
        bool busy = false;
    };
    enum : unsigned { available, conditions };
    baton::classic::Monitor<State, conditions> monitor_;
};

int main() {
    return example::run([] {
        const example::Name name{"classic-resource"};
        SingleResource resource{name};
        example::count_in_turns(resource);
    });
}
