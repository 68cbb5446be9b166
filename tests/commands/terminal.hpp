// A program that leads a session on a pseudo-terminal, with the test at the keyboard.
#pragma once

#include <support/command.hpp>

namespace test {

class Terminal {
public:
    explicit Terminal(const Arguments& arguments);
    Terminal(const Terminal&) = delete;
    Terminal& operator=(const Terminal&) = delete;
    ~Terminal() { hang_up(); }

    [[nodiscard]] Command& program() { return program_; }
    void type(std::string_view keys) const;
    /// All that has been shown so far.
    [[nodiscard]] const std::string& screen();
    /// Waits for `text` to be shown.
    [[nodiscard]] bool shows(std::string_view text);
    void hang_up() noexcept;

private:
    int master_;
    std::string screen_;
    Command program_;
};

} // namespace test
