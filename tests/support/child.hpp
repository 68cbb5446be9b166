// Real processes for tests, and the means to order them by what they can be seen to have done.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <sys/types.h>
#include <vector>

namespace test {

/// A forked process. It is killed at the end of the scope, or if the test itself dies.
class Child {
public:
    /// Exits 0 when `body` returns and 1 if it throws, in both cases without running destructors
    /// of anything that it inherited. doctest's macros do not work in it; use expect().
    explicit Child(const std::function<void()>& body);
    Child(Child&& other) noexcept;
    Child& operator=(Child&& other) noexcept;
    Child(const Child&) = delete;
    Child& operator=(const Child&) = delete;
    ~Child();

    [[nodiscard]] pid_t pid() const noexcept { return pid_; }
    /// Waits for its end. Its exit status, or 128 plus the signal.
    int join();
    /// SIGKILL, then join().
    int kill();
    void signal(int number) const;
    /// SIGSTOP; returns once it has stopped.
    void stop() const;
    void resume() const;

    [[nodiscard]] bool running();
    /// Whether its main thread is blocked in semop, by the kernel's account.
    [[nodiscard]] bool in_semop() const;
    /// Returns once it is; throws if it ends or never gets there.
    void await_semop();

private:
    pid_t pid_ = 0;
    int status_ = -1;
};

/// A check for the body of a Child: throws if it fails.
void expect(bool truth, const char* what = "", int line = __builtin_LINE());

/// Waits, doing nothing, to be killed.
[[noreturn]] void hang();

/// Whether `seen` becomes true within the limit.
[[nodiscard]] bool eventually(const std::function<bool()>& seen,
                              std::chrono::seconds limit = std::chrono::seconds{30});

[[nodiscard]] std::shared_ptr<void> map_shared(std::size_t bytes);

/// A value that forked children share with the test, and that Baton knows nothing of.
template <class T>
class Shared {
public:
    Shared() : memory_{map_shared(sizeof(T))}, value_{new(memory_.get()) T{}} {}
    T& operator*() const noexcept { return *value_; }
    T* operator->() const noexcept { return value_; }

private:
    std::shared_ptr<void> memory_;
    T* value_;
};

/// One process tells others that it has got somewhere.
class Flag {
public:
    void set() const noexcept { *raised_ = true; }
    [[nodiscard]] bool is_set() const noexcept { return *raised_; }
    /// Throws if it is never set.
    void await() const {
        expect(eventually([this] { return is_set(); }), "a flag is set in time");
    }

private:
    Shared<std::atomic<bool>> raised_;
};

/// The order in which things happened, over all processes.
class Log {
public:
    void add(const std::string& word) const;
    /// The words so far, with a space between each two.
    [[nodiscard]] std::string str() const;

private:
    struct Words {
        std::atomic<std::size_t> count;
        std::array<std::array<std::atomic<char>, 32>, 4096> text;
    };
    Shared<Words> words_;
};

} // namespace test
