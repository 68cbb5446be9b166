// A view of one monitor's shared memory: where each part of layout.hpp lies.
#pragma once

#include <baton/core/layout.hpp>
#include <baton/sysv/family.hpp>

#include <algorithm>
#include <span>

namespace baton::core {

/// Throws if the shape is out of range.
[[nodiscard]] std::size_t segment_bytes(const sysv::Shape& shape, sysv::Role role);

/// Cheap to copy; the family must stay mapped.
struct Shared {
    /// Throws Errc::damaged unless the family's objects have room for `shape`.
    Shared(const sysv::Family& family, const sysv::Shape& shape);
    /// Only the state segment's parts, for a family that has lost another object; the rest is null.
    [[nodiscard]] static Shared state_only(const sysv::Family& family, const sysv::Shape& shape);

    std::atomic<owner::Word>* word = nullptr;
    Header* header = nullptr;
    std::span<Slot> slots;
    std::span<std::atomic<Ticket>> doors;
    std::span<std::atomic<Ticket>> turns;

    ConditionTable* conditions = nullptr;
    std::span<Node> nodes;

    Legend* legend = nullptr;
    JournalHead* journal = nullptr;
    std::span<std::byte> state;
    std::span<std::byte> checkpoint;
    std::span<std::byte> undo_log;
    std::span<Holding> holdings;
    std::span<std::byte> bulk;

    sysv::SemaphoreSet semaphores;

    [[nodiscard]] std::uint32_t spare() const noexcept {
        return static_cast<std::uint32_t>(slots.size()) - 1;
    }
    /// One past the highest slot that may be in use.
    [[nodiscard]] std::uint32_t slots_used() const noexcept {
        return std::min(header->high_water.load(), spare() + 1);
    }
    /// One past the highest condition that may be in use.
    [[nodiscard]] std::uint32_t conditions_used() const noexcept {
        return std::min<std::uint32_t>(conditions->used.load(), max_conditions - 1) + 1;
    }
    [[nodiscard]] static unsigned token(std::uint32_t slot) noexcept {
        return sysv::first_token + slot;
    }
    [[nodiscard]] unsigned bell(std::uint32_t slot) const noexcept {
        return token(spare() + 1) + slot;
    }
    /// Whether the holder named in `seen` lives. Read `seen` before `values`, the semaphores'.
    [[nodiscard]] bool holder_lives(owner::Word seen,
                                    std::span<const unsigned short> values) const noexcept;

private:
    Shared() = default;
};

/// Throws Errc::damaged: `what`, read from shared memory, is out of range.
[[noreturn]] void damaged(std::string_view what);

} // namespace baton::core
