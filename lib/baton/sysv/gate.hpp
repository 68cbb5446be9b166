// The lock under which a family is made, mended and removed: one semaphore of its own set, taken
// with SEM_UNDO so that the kernel gives it up for a holder who dies.
#pragma once

#include <baton/sysv/family.hpp>

namespace baton::sysv {

class Gate {
public:
    /// Takes the gate of the set that `seen` found. If it found none, makes a set with room for
    /// `semaphores` and with `mode`. Throws Errc::removed if the set went away, or appeared, since
    /// the survey: the caller then starts again.
    Gate(Family seen, std::size_t semaphores, unsigned mode, Deadline deadline);
    Gate(const Gate&) = delete;
    Gate& operator=(const Gate&) = delete;
    /// Removes a set that was made here, unless a family has come to depend on it.
    ~Gate();

    /// The family as it stands behind the gate.
    [[nodiscard]] Family survey() const;

private:
    Stem stem_;
    SemaphoreSet set_;
    bool made_here_ = false;
};

/// Raises a token with SEM_UNDO once the gate is open, in one step, so that a remover who finds
/// every token down knows that they stay down. An `exclusive` token is raised only from zero, and
/// the result says whether it was.
bool raise_token(const SemaphoreSet& set, unsigned token, bool exclusive, Deadline deadline);
void lower_token(const SemaphoreSet& set, unsigned token);

} // namespace baton::sysv
