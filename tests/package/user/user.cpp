// A stranger's first program: a producer, a consumer, and a monitor of their own for the total.
#include <baton/baton.hpp>

#include <cstdio>
#include <sys/wait.h>
#include <unistd.h>

struct Total {
    long sum = 0;
};

int main() try {
    const std::string name = "user-" + std::to_string(getpid());
    const baton::Queue numbers{name, {.capacity_bytes = 256}};
    const baton::Monitor<Total> total{name + "-total"};
    if (fork() == 0) {
        for (std::string item; numbers.pop(item);) total.enter()->sum += std::stol(item);
        return 0;
    }
    for (int number = 1; number <= 1000; ++number) numbers.push(std::to_string(number));
    numbers.close();
    wait(nullptr);
    std::printf("%ld\n", total.enter()->sum);
    return baton::remove(name) && baton::remove(name + "-total") ? 0 : 1;
} catch (const std::exception& error) {
    std::puts(error.what());
    return 1;
}
