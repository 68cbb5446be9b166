// Seeded random scripts: every kind against its model, and Hoare's against baton::classic.
#include <engine/kinds.hpp>
#include <kinds/script.hpp>
#include <support/sandbox.hpp>

#include <baton/classic/classic.hpp>
#include <baton/monitor.hpp>

using baton::Kind;
using model::Outcome;
using model::Prompter;
using model::Step;
using Verbs = std::vector<model::Verb>;
using model::Verb;

namespace {

constexpr unsigned seeds = 8;

Verbs verbs_of(Kind kind) {
    using enum Verb;
    if (is_automatic(kind)) return {leave, leave, set, set, await, await_named};
    if (is_return(kind)) return {leave, wait, signal_and_leave, signal_and_wait};
    return {leave, wait, wait, signal, signal, signal_all, signal_and_leave, signal_and_wait};
}

template <Kind K>
void visit(const baton::Monitor<int, K>& monitor, const Prompter& prompter) {
    const std::array conditions{monitor.condition("0"), monitor.condition("1")};
    for (auto in = monitor.enter(); in.inside();) {
        const Step step = prompter.next({in.waiting(conditions[0]), in.waiting(conditions[1])});
        const baton::Condition condition = conditions.at(step.condition);
        if (step.verb == Verb::leave) in.leave();
        if (step.verb == Verb::wait) in.wait(condition, {.rank = step.value});
        if (step.verb == Verb::signal_and_leave) in.signal_and_leave(condition);
        if (step.verb == Verb::signal_and_wait) {
            in.signal_and_wait(condition, conditions.at(1 - step.condition), {.rank = step.value});
        }
        if constexpr (!is_return(K)) {
            if (step.verb == Verb::signal) in.signal(condition);
            if (step.verb == Verb::signal_all) in.signal_all(condition);
        }
    }
}

template <Kind K>
    requires(is_automatic(K))
void visit(const baton::Monitor<int, K>& monitor, const Prompter& prompter) {
    const std::array named{monitor.predicate("0", [](const int& state) { return state == 0; }),
                           monitor.predicate("1", [](const int& state) { return state == 1; }),
                           monitor.predicate("2", [](const int& state) { return state == 2; })};
    for (auto in = monitor.enter(); in.inside();) {
        const Step step = prompter.next();
        if (step.verb == Verb::leave) in.leave();
        if (step.verb == Verb::set) *in = step.value;
        if (step.verb == Verb::await) in.await([&](int state) { return state == step.value; });
        if (step.verb == Verb::await_named)
            in.await(named.at(static_cast<std::size_t>(step.value)));
    }
}

template <Kind K>
Outcome play(Kind judged_as, bool strict, const Verbs& verbs, unsigned seed) {
    const test::Name name;
    const baton::Monitor<int, K> monitor{name, {.participants = 16, .strict_entry = strict}};
    return model::play(
        {judged_as, strict}, [&](const Prompter& it) { visit(monitor, it); }, verbs, seed);
}

Outcome play_classic(const Verbs& verbs, unsigned seed) {
    const test::Name name;
    const baton::classic::Monitor<int, model::conditions> monitor{name};
    const auto visit = [&](const Prompter& prompter) {
        for (monitor.mentry();;) {
            const Step step = prompter.next({monitor.count(0), monitor.count(1)});
            if (step.verb == Verb::leave) return monitor.mexit();
            if (step.verb == Verb::signal_and_leave)
                return monitor.csignal_and_mexit(step.condition);
            if (step.verb == Verb::wait) monitor.prioritywait(step.condition, step.value);
            if (step.verb == Verb::signal) monitor.prioritysignal(step.condition);
        }
    };
    return model::play({Kind::hoare, true}, visit, verbs, seed);
}

template <Kind K>
bool passes_for(Kind other) {
    for (unsigned seed = 0; seed < seeds; ++seed) {
        if (!play<K>(other, true, verbs_of(K), seed).disagreement.empty()) return false;
    }
    return true;
}

} // namespace

TEST_CASE_TEMPLATE("random scripts agree with the model", K, kinds::hoare,
                   kinds::no_priority_blocking, kinds::priority_nonblocking, kinds::mesa,
                   kinds::priority_quasi_blocking, kinds::no_priority_quasi_blocking,
                   kinds::priority_return, kinds::no_priority_return, kinds::priority_automatic,
                   kinds::no_priority_automatic) {
    int contests = 0;
    for (unsigned seed = 0; seed < seeds; ++seed) {
        const Outcome outcome = play<K::kind>(K::kind, seed % 2 == 0, verbs_of(K::kind), seed);
        INFO("seed ", seed, outcome.trace);
        REQUIRE(outcome.disagreement == "");
        contests += outcome.contests;
    }
    CHECK(contests > 100);
}

TEST_CASE("random scripts run alike on classic and on Hoare's kind") {
    using enum Verb;
    const Verbs verbs{leave, wait, wait, signal, signal, signal_and_leave};
    for (unsigned seed = 0; seed < seeds; ++seed) {
        const Outcome classic = play_classic(verbs, seed);
        INFO("seed ", seed, classic.trace);
        REQUIRE(classic.disagreement == "");
        REQUIRE(play<Kind::hoare>(Kind::hoare, true, verbs, seed).trace == classic.trace);
    }
}

// A kind without priority, or a quasi-blocking one, leaves choices open, so the model of such a
// kind rightly accepts its stricter neighbours. These are the pairs that must be told apart.
TEST_CASE("the model catches a monitor of the wrong kind") {
    CHECK_FALSE(passes_for<Kind::hoare>(Kind::priority_nonblocking));
    CHECK_FALSE(passes_for<Kind::priority_nonblocking>(Kind::hoare));
    CHECK_FALSE(passes_for<Kind::priority_quasi_blocking>(Kind::hoare));
    CHECK_FALSE(passes_for<Kind::priority_quasi_blocking>(Kind::priority_nonblocking));
    CHECK_FALSE(passes_for<Kind::no_priority_blocking>(Kind::priority_blocking));
    CHECK_FALSE(passes_for<Kind::no_priority_nonblocking>(Kind::priority_nonblocking));
    CHECK_FALSE(passes_for<Kind::no_priority_quasi_blocking>(Kind::priority_quasi_blocking));
    CHECK_FALSE(passes_for<Kind::no_priority_return>(Kind::priority_return));
    CHECK_FALSE(passes_for<Kind::no_priority_automatic>(Kind::priority_automatic));
}
