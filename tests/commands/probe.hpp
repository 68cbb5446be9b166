// One run of command_probe: a CMD that lasts until it is told to end, and reports what it sees.
#pragma once

#include <support/command.hpp>

namespace test {

class Probe {
public:
    struct Facts {
        pid_t pid = 0;
        pid_t parent = 0;
        std::string slot;
        std::string holder_died;
    };

    Probe() = default;
    Probe(const Probe&) = delete;
    Probe& operator=(const Probe&) = delete;
    ~Probe();

    /// `words`, then "--" and this CMD.
    [[nodiscard]] Arguments under(Arguments words) const;
    /// This CMD, for a script.
    [[nodiscard]] std::string line() const;

    [[nodiscard]] bool started() const;
    /// Waits until it has started.
    Facts await() const;
    /// Those that it has had, as in "TERM;INT;".
    [[nodiscard]] std::string signals() const;
    /// Has it exit 0, once it has noted the signals that were sent before.
    void finish();
    void kill();

private:
    void end_with(int signal);

    TempDir files_;
    bool ended_ = false;
};

} // namespace test
