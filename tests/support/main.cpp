#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <support/sandbox.hpp>

#include <fstream>
#include <iostream>

namespace {

/// Asks the kernel, not Baton.
bool report_leftovers(const char* table) {
    std::ifstream rows{table};
    std::string row;
    std::getline(rows, row); // The heading.
    bool any = false;
    for (; std::getline(rows, row); any = true)
        std::cerr << "left in " << table << ": " << row << '\n';
    return any;
}

} // namespace

int main(int argc, char** argv) {
    const bool isolated = test::enter_private_namespace();
    const int status = doctest::Context{argc, argv}.run();
    if (!isolated) return status;
    const bool segments = report_leftovers("/proc/sysvipc/shm");
    const bool sets = report_leftovers("/proc/sysvipc/sem");
    return segments || sets ? 1 : status;
}
