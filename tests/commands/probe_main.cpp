// A CMD for tests. It appends to the file named by its first argument a line about itself, and then
// the name of each signal that it gets, until SIGRTMIN makes it exit 0.
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <initializer_list>
#include <unistd.h>

namespace {

const char* variable(const char* name) {
    const char* value = std::getenv(name);
    return value != nullptr ? value : "unset";
}

} // namespace

int main(int argc, char** argv) {
    if (argc < 2) return 2;
    alarm(120); // In case its test is killed.
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGRTMIN}) {
        sigaddset(&signals, number);
    }
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    const int file = open(argv[1], O_WRONLY | O_CREAT | O_APPEND, 0644);
    dprintf(file, "%d %d %s %s\n", getpid(), getppid(), variable("BATON_SLOT"),
            variable("BATON_HOLDER_DIED"));
    for (;;) {
        const int number = sigwaitinfo(&signals, nullptr);
        if (number == SIGRTMIN) return 0;
        if (number > 0) dprintf(file, "%s;", sigabbrev_np(number));
    }
}
