#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <support/sandbox.hpp>

#include <fstream>
#include <iostream>
#include <sstream>
#include <sys/shm.h>

namespace {

/// Asks the kernel, not Baton.
bool report_leftovers(const char* table) {
    std::ifstream rows{table};
    std::string row;
    std::getline(rows, row); // The heading.
    bool any = false;
    while (std::getline(rows, row)) {
        std::istringstream columns{row};
        long key = 0;
        long id = 0;
        unsigned mode = 0;
        columns >> key >> id >> std::oct >> mode;
        // A removed segment is listed until its last process, perhaps a killed orphan, is gone.
        if ((mode & SHM_DEST) != 0) continue;
        std::cerr << "left in " << table << ": " << row << '\n';
        any = true;
    }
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
