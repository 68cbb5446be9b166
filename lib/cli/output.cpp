#include <cli/output.hpp>

#include <baton/base/text.hpp>
#include <cli/failure.hpp>
#include <cli/signals.hpp>

#include <cerrno>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

namespace baton::cli {
namespace {

constinit base::FixedText<32> log_prefix{};

/// 0, or an errno.
int write_all(int descriptor, std::string_view text) {
    while (!text.empty()) {
        const ssize_t written = ::write(descriptor, text.data(), text.size());
        if (written >= 0) {
            text.remove_prefix(static_cast<std::size_t>(written));
        } else if (errno == EAGAIN) { // Whoever shares the file has made it non-blocking.
            pollfd room{descriptor, POLLOUT, 0};
            ::poll(&room, 1, -1);
        } else if (errno != EINTR) {
            return errno;
        }
        if (!text.empty() && dying()) return EINTR;
    }
    return 0;
}

} // namespace

void print(std::string_view text) {
    if (const int error = write_all(STDOUT_FILENO, text)) {
        throw system_failure(EX_IOERR, "cannot write to stdout", error);
    }
}

void log(std::string_view line) {
    write_all(STDERR_FILENO, base::concat(log_prefix.view(), ": ", base::printable(line), "\n"));
}

void set_log_prefix(std::string_view prefix) {
    log_prefix.assign(prefix);
}

void reserve_standard_descriptors() {
    for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        if (::fcntl(descriptor, F_GETFD) < 0) ::open("/", O_PATH | O_CLOEXEC);
    }
}

} // namespace baton::cli
