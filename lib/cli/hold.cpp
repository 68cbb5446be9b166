#include <cli/hold.hpp>

#include <baton/monitors/rwlock.hpp>
#include <cli/nesting.hpp>
#include <cli/options.hpp>
#include <cli/output.hpp>
#include <cli/signals.hpp>
#include <cli/supervise.hpp>
#include <cli/turn.hpp>

#include <unistd.h>

namespace baton::cli {
namespace {

RwPolicy to_policy(std::string_view what, std::string_view text) {
    for (const RwPolicy policy : {RwPolicy::fifo, RwPolicy::alternating, RwPolicy::broadcast}) {
        if (text == to_string(policy)) return policy;
    }
    refuse(what, text, "fifo, alternating or broadcast");
}

} // namespace

int run_holding(Job job, bool holder_died) {
    job.shares_holds = true;
    job.environment.push_back(wrappers_variable());
    job.environment.push_back(
        {"BATON_HOLDER_DIED", holder_died ? std::optional<std::string>{"1"} : std::nullopt});
    try {
        const Supervised run = supervise(job);
        if (run.ending.signal == 0) return run.ending.status;
        // A shell stops its script at Ctrl-C only if what it waits for dies by the signal.
        if (run.interrupted && run.ending.signal == SIGINT) die_by(SIGINT);
        ::_exit(run.ending.status);
    } catch (const Failure& failure) {
        if (!holder_died) throw;
        // No CMD has heard of that death yet, and a clean release would forget it.
        if (dying()) die_by(stop_signal());
        log(failure.what());
        ::_exit(failure.status());
    }
}

int read_or_write(Parser& parser, Access access) {
    std::string name;
    Job job;
    std::optional<RwPolicy> policy;
    parser.name(name, "the readers/writers lock, which is made if it does not exist");
    parser.command(job.arguments, "is run while the lock is held");
    parser.option(
        "--policy", "POLICY", "who goes next: fifo (default), alternating or broadcast",
        [&](std::string_view what, std::string_view text) { policy = to_policy(what, text); });
    WaitOptions waiting{parser};
    CreateOptions creation{parser};
    parser.details(
        "The exit status is CMD's. CMD has BATON_HOLDER_DIED=1 if a writer was killed and\n"
        "no writer has finished since. Under broadcast, readers can starve writers.");
    parser.parse();

    separate_from_outer_wrapper();
    const Deadline deadline = waiting.deadline();
    const RwLock lock{name, {policy, creation.options(deadline)}};
    const auto acquire = [&](const Deadline& until) {
        return access == Access::write ? lock.try_lock_until(until)
                                       : lock.try_lock_shared_until(until);
    };
    if (!await_turn({.name = name, .acquire = acquire}, deadline)) return waiting.gave_up();
    return run_holding(std::move(job), lock.writer_died());
}

} // namespace baton::cli
