#include <support/child.hpp>

#include <support/paths.hpp>

#include <csignal>
#include <cstdio>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <utility>

namespace test {
namespace {

int decode(int status) {
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

[[noreturn]] void run_child(const std::function<void()>& body, pid_t parent) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent && getppid() != 0) _exit(1);
    for (const int caught_by_doctest : {SIGINT, SIGILL, SIGFPE, SIGSEGV, SIGTERM, SIGABRT}) {
        static_cast<void>(std::signal(caught_by_doctest, SIG_DFL));
    }
    try {
        body();
    } catch (const std::exception& error) {
        static_cast<void>(std::fprintf(stderr, "child %d: %s\n", getpid(), error.what()));
        _exit(1);
    } catch (...) {
        _exit(1);
    }
    _exit(0);
}

} // namespace

Child::Child(const std::function<void()>& body) {
    const pid_t parent = getpid();
    static_cast<void>(std::fflush(nullptr));
    pid_ = fork();
    expect(pid_ >= 0, "fork");
    if (pid_ == 0) run_child(body, parent);
}

Child::Child(Child&& other) noexcept : pid_{std::exchange(other.pid_, 0)}, status_{other.status_} {}

Child& Child::operator=(Child&& other) noexcept {
    kill();
    pid_ = std::exchange(other.pid_, 0);
    status_ = other.status_;
    return *this;
}

Child::~Child() {
    kill();
}

int Child::join() {
    while (pid_ > 0 && status_ < 0) {
        int status = 0;
        if (waitpid(pid_, &status, 0) == pid_) {
            status_ = decode(status);
        } else if (errno != EINTR) {
            break;
        }
    }
    return status_;
}

int Child::kill() {
    signal(SIGKILL);
    return join();
}

void Child::signal(int number) const {
    if (pid_ > 0 && status_ < 0) ::kill(pid_, number);
}

void Child::stop() const {
    signal(SIGSTOP);
    siginfo_t info{};
    waitid(P_PID, static_cast<id_t>(pid_), &info, WSTOPPED | WEXITED | WNOWAIT);
}

void Child::resume() const {
    signal(SIGCONT);
}

bool Child::running() {
    int status = 0;
    if (status_ < 0 && waitpid(pid_, &status, WNOHANG) == pid_) status_ = decode(status);
    return status_ < 0;
}

bool Child::in_semop() const {
    const std::string call = read_file("/proc/" + std::to_string(pid_) + "/syscall");
    return call.starts_with(std::to_string(SYS_semtimedop) + " ");
}

void Child::await_semop() {
    expect(eventually([this] { return !running() || in_semop(); }) && running(),
           "the child goes to sleep in semop");
}

void expect(bool truth, const char* what, int line) {
    if (!truth) throw std::runtime_error{"line " + std::to_string(line) + ": not so: " + what};
}

void hang() {
    for (;;) pause();
}

bool eventually(const std::function<bool()>& seen, std::chrono::seconds limit) {
    using namespace std::chrono_literals;
    const auto end = std::chrono::steady_clock::now() + limit;
    for (auto pause = 20us; !seen(); pause = std::min(2 * pause, 5000us)) {
        if (std::chrono::steady_clock::now() > end) return false;
        std::this_thread::sleep_for(pause);
    }
    return true;
}

std::shared_ptr<void> map_shared(std::size_t bytes) {
    void* const memory =
        mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    expect(memory != MAP_FAILED, "mmap");
    return {memory, [bytes](void* mapped) { munmap(mapped, bytes); }};
}

void Log::add(const std::string& word) const {
    auto& text = words_->text.at(words_->count++);
    // Backwards, so that a reader sees all of the word or none.
    for (std::size_t index = std::min(word.size(), text.size() - 1); index-- != 0;)
        text[index] = word[index];
}

std::string Log::str() const {
    std::string joined;
    for (std::size_t index = 0; index < words_->count && words_->text.at(index)[0] != 0; ++index) {
        if (index != 0) joined += ' ';
        for (const char letter : words_->text[index]) {
            if (letter != 0) joined += letter;
        }
    }
    return joined;
}

} // namespace test
