#include <baton/core/spin.hpp>

#include <atomic>
#include <sched.h>

namespace baton::core {
namespace {

void relax(unsigned times) noexcept {
    for (; times != 0; --times) {
#if defined(__x86_64__) || defined(__i386__)
        __builtin_ia32_pause();
#elif defined(__aarch64__)
        asm volatile("isb");
#else
        std::atomic_signal_fence(std::memory_order_seq_cst);
#endif
    }
}

/// Whether the one we wait for could be running now.
bool has_other_cores() noexcept {
    static const bool answer = [] {
        cpu_set_t allowed;
        return sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) > 1;
    }();
    return answer;
}

} // namespace

bool Spin::again() noexcept {
    const unsigned pauses = !has_other_cores() ? 0 : purpose_ == For::entry ? 4 : 48;
    const unsigned yields = purpose_ == For::entry ? 2 : 4;
    const unsigned round = round_++;
    if (round < pauses) {
        relax(purpose_ == For::entry ? 16U << round : 1);
    } else if (round < pauses + yields) {
        sched_yield();
    }
    return round < pauses + yields;
}

} // namespace baton::core
