#include "tracee.hpp"

#include <support/child.hpp>

#include <csignal>
#include <cstring>
#include <stdexcept>
#include <sys/ptrace.h>
#include <sys/sem.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

namespace crash {
namespace {

/// The next instruction, and the system call just made: its number is negative if there was none.
struct Registers {
    std::uintptr_t next;
    std::uintptr_t stack;
    long call;
    long result;
    std::array<std::uint64_t, 3> arguments;
};

#if defined(__x86_64__)

constexpr bool known_processor = true;

Registers registers(pid_t pid) {
    user_regs_struct all{};
    test::expect(ptrace(PTRACE_GETREGS, pid, nullptr, &all) == 0, "PTRACE_GETREGS");
    return {all.rip,
            all.rsp,
            static_cast<long>(all.orig_rax),
            static_cast<long>(all.rax),
            {all.rdi, all.rsi, all.rdx}};
}

void jump(pid_t pid, std::uintptr_t instruction) {
    ptrace(PTRACE_POKEUSER, pid, offsetof(user, regs.rip), instruction);
}

long with_breakpoint(long code) {
    return (code & ~0xffL) | 0xcc;
}

[[gnu::noinline]] void trap() {
    asm volatile("int3" ::: "memory");
}

#else

constexpr bool known_processor = false;

Registers registers(pid_t /*pid*/) {
    return {};
}
void jump(pid_t /*pid*/, std::uintptr_t /*instruction*/) {}
long with_breakpoint(long code) {
    return code;
}
void trap() {}

#endif

/// Mappings and open files end with the process, so only these calls leave anything to survivors.
bool changes_ipc(const Registers& after) {
    if (after.result < 0) return false;
    const auto reads = [](std::uint64_t argument) {
        const auto command = static_cast<int>(argument);
        return command == IPC_STAT || command == GETVAL || command == GETALL;
    };
    switch (after.call) {
    case SYS_semop:
    case SYS_semtimedop: return true;
    case SYS_semget:
    case SYS_shmget: return (after.arguments[2] & IPC_CREAT) != 0;
    case SYS_semctl: return !reads(after.arguments[2]);
    case SYS_shmctl: return !reads(after.arguments[1]);
    default: return false;
    }
}

[[noreturn, gnu::noinline]] void live_traced(void (*body)()) {
    // Frames that align themselves then lie at the same depths, wherever the fork was made.
    alignas(256) const volatile long refused = ptrace(PTRACE_TRACEME, 0, nullptr, nullptr);
    if (refused == 0) {
        Tracee::pause();
        body();
    }
    _exit(1);
}

} // namespace

bool Tracee::available() {
    const auto ask = [] { test::expect(ptrace(PTRACE_TRACEME, 0, nullptr, nullptr) == 0); };
    return known_processor && test::Child{ask}.join() == 0;
}

Tracee::Tracee(void (*body)()) : pid_{fork()} {
    test::expect(pid_ >= 0, "fork");
    if (pid_ == 0) live_traced(body);
    await_trap();
    ptrace(PTRACE_SETOPTIONS, pid_, nullptr, PTRACE_O_EXITKILL);
    const Registers paused = registers(pid_);
    after_pause_ = paused.next;
    stack_base_ = paused.stack;
}

Tracee::~Tracee() {
    if (pid_ == 0) return;
    kill(pid_, SIGKILL);
    waitpid(pid_, nullptr, 0);
}

void Tracee::pause() noexcept {
    trap();
}

Tracee::Step Tracee::step() {
    resume(true);
    const Registers after = registers(pid_);
    return {after.next, stack_base_ - after.stack, changes_ipc(after), after.next == after_pause_};
}

void Tracee::run() {
    resume(false);
}

void Tracee::run_to(const Place& place) {
    const long code = ptrace(PTRACE_PEEKTEXT, pid_, place.instruction, nullptr);
    for (unsigned arrivals = 0;;) {
        ptrace(PTRACE_POKETEXT, pid_, place.instruction, with_breakpoint(code));
        run();
        const Registers there = registers(pid_);
        if (there.next != place.instruction + 1) {
            throw std::runtime_error{"the play did not take the steps that it took before"};
        }
        ptrace(PTRACE_POKETEXT, pid_, place.instruction, code);
        jump(pid_, place.instruction);
        if (stack_base_ - there.stack == place.depth && ++arrivals == place.arrival) break;
        while (step().next == place.instruction) {
        }
    }
    for (unsigned round = 0; round < place.repeats; ++round) resume(true);
}

void Tracee::resume(bool one_step) {
    test::expect(ptrace(one_step ? PTRACE_SINGLESTEP : PTRACE_CONT, pid_, nullptr, nullptr) == 0,
                 "the process goes on");
    await_trap();
}

void Tracee::await_trap() {
    int status = 0;
    test::expect(waitpid(pid_, &status, 0) == pid_, "waitpid");
    if (!WIFSTOPPED(status)) {
        pid_ = 0;
        throw std::runtime_error{"a process ended of its own accord"};
    }
    if (WSTOPSIG(status) != SIGTRAP) {
        throw std::runtime_error{std::string{"a process met "} + strsignal(WSTOPSIG(status))};
    }
}

} // namespace crash
