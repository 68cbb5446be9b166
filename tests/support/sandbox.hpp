// Where tests run: a private IPC namespace if the kernel allows one, and unique names in any case.
// A run that leaves an IPC object in its namespace fails.
#pragma once

#include <string>
#include <string_view>

namespace test {

/// Moves this process to a new IPC namespace, through a user namespace if it is not root.
[[nodiscard]] bool enter_private_namespace();
[[nodiscard]] bool in_private_namespace() noexcept;

/// Whether `scripts/test --full` asks for all of a long test, and not a share of it.
[[nodiscard]] bool full_run() noexcept;

/// Ends the test as skipped: this machine cannot give it what it needs.
[[noreturn]] void skip(std::string_view reason);

/// A monitor's name that no other test uses. The monitor is removed at the end of the scope.
class Name {
public:
    explicit Name(std::string_view stem = "monitor");
    /// Another name to clean up, such as a queue's ".failed".
    Name(const Name& base, std::string_view suffix);
    Name(const Name&) = delete;
    Name& operator=(const Name&) = delete;
    ~Name();

    [[nodiscard]] const std::string& str() const noexcept { return text_; }
    operator std::string_view() const noexcept { return text_; }
    operator const std::string&() const noexcept { return text_; }

private:
    std::string text_;
};

} // namespace test
