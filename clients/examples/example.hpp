// The scaffolding that the examples share: a name to use, processes to run, and a check.
#pragma once

#include <baton/monitor.hpp>

#include <csignal>
#include <cstdio>
#include <set>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace example {

inline void check(bool truth, const char* claim) {
    if (!truth) throw std::runtime_error{std::string{"not so: "} + claim};
}

/// Runs `body` and gives an exit status.
template <class Body>
int run(const Body& body) noexcept {
    try {
        body();
        return 0;
    } catch (const std::exception& error) {
        static_cast<void>(std::fprintf(stderr, "%s\n", error.what()));
        return 1;
    }
}

/// A name of this run's own. A monitor outlives its users, so this removes it at the end.
class Name {
public:
    explicit Name(const std::string& stem) : text_{stem + "-" + std::to_string(getpid())} {}
    Name(const Name&) = delete;
    Name& operator=(const Name&) = delete;
    ~Name() {
        run([this] { baton::remove(text_); });
    }

    operator std::string_view() const noexcept { return text_; }

private:
    std::string text_;
};

/// A value that forked children share and that no monitor guards.
template <class T>
T& shared() {
    void* const memory =
        mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    check(memory != MAP_FAILED, "there is memory to share");
    return *new (memory) T{};
}

/// Forked children. Those that have not been joined are killed at the end.
class Processes {
public:
    Processes() = default;
    Processes(const Processes&) = delete;
    Processes& operator=(const Processes&) = delete;
    ~Processes() {
        for (const pid_t child : children_) {
            kill(child, SIGKILL);
            waitpid(child, nullptr, 0);
        }
    }

    template <class Body>
    void start(int count, const Body& body) {
        static_cast<void>(std::fflush(stdout));
        for (; count > 0; --count) {
            const pid_t child = fork();
            check(child >= 0, "a process starts");
            if (child == 0) {
                prctl(PR_SET_PDEATHSIG, SIGKILL);
                _exit(run(body));
            }
            children_.insert(child);
        }
    }

    /// Waits for all, and throws as soon as one fails.
    void join() {
        while (!children_.empty()) {
            int status = -1;
            children_.erase(wait(&status));
            check(status == 0, "every process succeeds");
        }
    }

private:
    std::set<pid_t> children_;
};

/// Has four processes add to an unguarded counter, each addition between acquire() and release().
template <class Resource>
void count_in_turns(Resource& resource) {
    long& counter = shared<long>();
    Processes users;
    users.start(4, [&] {
        for (int turn = 0; turn < 250; ++turn) {
            resource.acquire();
            const long seen = counter;
            sched_yield(); // Invites a lost update.
            counter = seen + 1;
            resource.release();
        }
    });
    users.join();
    std::printf("4 processes took 250 turns each and counted to %ld\n", counter);
    check(counter == 1000, "no update is lost");
}

struct Parcel {
    int number;
    double weight;
};

/// Has two producers send 1000 parcels each, by append(), to two consumers, by remove().
template <class Buffer>
void pass_parcels(const char* stem) {
    constexpr int parcels = 1000;
    const Name name{stem};
    Buffer buffer{name};
    auto& received = shared<std::array<std::atomic<int>, parcels>>();
    Processes ends;
    ends.start(2, [&] {
        for (int number = 0; number < parcels; ++number) buffer.append({number, number / 2.0});
    });
    ends.start(2, [&] {
        for (int count = 0; count < parcels; ++count) {
            const Parcel parcel = buffer.remove();
            check(parcel.weight == parcel.number / 2.0, "a parcel arrives whole");
            ++received.at(static_cast<std::size_t>(parcel.number));
        }
    });
    ends.join();
    for (const auto& copies : received) check(copies == 2, "each producer's parcel arrives once");
    std::printf("%s: %d parcels arrived, each once\n", stem, 2 * parcels);
}

} // namespace example
