// Taking the state and the bulk area back to the last commit point. Seat::commit() is the other
// half, inline.
#pragma once

#include <baton/core/shared.hpp>

namespace baton::core {

class Journal {
public:
    explicit Journal(const Shared& shared) noexcept : shared_{shared} {}

    /// Starts the journal of a new monitor.
    void begin(const void* initial_state) const noexcept;

    [[nodiscard]] std::uint64_t epoch() const noexcept {
        return shared_.journal->epoch.load(std::memory_order_relaxed);
    }

    /// Keeps the present value of bytes among the holdings or in the bulk area.
    void save(const void* address, std::size_t bytes) const;

    /// Whether anything has been changed since the last commit, as far as the journal can see.
    [[nodiscard]] bool dirty() const noexcept;

    /// Finishes a commit that a death cut short, if there is one, then undoes all since the last
    /// commit. It may be repeated, and leaves the epoch even.
    void restore() const;

    /// Voids the undo log and the stamps of this epoch. The state must equal its checkpoint.
    void advance() const noexcept;

    /// Copies the committed state from outside the monitor. False if commits kept interfering.
    [[nodiscard]] bool read_committed(void* copy) const noexcept;

private:
    /// The bytes that the undo log can speak of.
    [[nodiscard]] std::span<std::byte> logged_area() const noexcept;

    const Shared& shared_;
};

} // namespace baton::core
