// A forked process under ptrace. All that depends on the processor is in tracee.cpp.
#pragma once

#include <cstdint>
#include <sys/types.h>

namespace crash {

/// A moment in a turn: the `arrival`th time that the process comes to an instruction with its stack
/// at that depth, and then `repeats` rounds into it, if it is one that repeats.
struct Place {
    std::uintptr_t instruction = 0; ///< 0 is the moment before the turn.
    std::uintptr_t depth = 0;
    unsigned arrival = 0;
    unsigned repeats = 0;
};

/// Every call throws if the process ends, or meets a signal, of its own accord.
class Tracee {
public:
    /// Whether this is a processor that the class knows, and the kernel lets it trace.
    [[nodiscard]] static bool available();

    /// The process is paused before `body`, which must not return.
    explicit Tracee(void (*body)());
    Tracee(const Tracee&) = delete;
    Tracee& operator=(const Tracee&) = delete;
    /// SIGKILL. Returns once the kernel has made the process's undo adjustments.
    ~Tracee();

    /// In the traced process: stops until the tracer has it go on.
    static void pause() noexcept;

    struct Step {
        std::uintptr_t next;
        std::uintptr_t depth;
        bool changed_ipc; ///< It was a System V call that may have changed an object.
        bool paused;
    };
    /// Runs one instruction.
    Step step();
    /// Runs at full speed to the next pause.
    void run();
    /// Runs at full speed to a place. Throws if a pause comes first.
    void run_to(const Place& place);

private:
    void resume(bool one_step);
    void await_trap();

    pid_t pid_;
    std::uintptr_t after_pause_ = 0;
    std::uintptr_t stack_base_ = 0;
};

} // namespace crash
