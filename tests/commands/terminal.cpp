#include "terminal.hpp"

#include <support/sandbox.hpp>

#include <csignal>
#include <cstdlib>
#include <fcntl.h>
#include <unistd.h>
#include <utility>

namespace test {
namespace {

int open_master() {
    const int master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK);
    if (master < 0 || grantpt(master) != 0 || unlockpt(master) != 0) skip("no pseudo-terminals");
    return master;
}

void log_in(int master) {
    for (int number = 1; number < NSIG; ++number) static_cast<void>(std::signal(number, SIG_DFL));
    setsid();
    const int slave = open(ptsname(master), O_RDWR | O_CLOEXEC);
    expect(slave >= 0, "the terminal opens");
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(slave, stream);
}

} // namespace

Terminal::Terminal(const Arguments& arguments)
    : master_{open_master()}, program_{arguments, {}, [this] { log_in(master_); }} {}

void Terminal::type(std::string_view keys) const {
    expect(std::cmp_equal(write(master_, keys.data(), keys.size()), keys.size()), "keys are typed");
}

const std::string& Terminal::screen() {
    std::array<char, 4096> buffer{};
    for (ssize_t count = 0; (count = read(master_, buffer.data(), buffer.size())) > 0;) {
        screen_.append(buffer.data(), static_cast<std::size_t>(count));
    }
    return screen_;
}

bool Terminal::shows(std::string_view text) {
    return eventually([&] { return contains(screen(), text); });
}

void Terminal::hang_up() noexcept {
    if (master_ >= 0) close(std::exchange(master_, -1));
}

} // namespace test
