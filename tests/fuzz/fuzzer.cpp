// libFuzzer's way in; scripts/fuzz builds and runs it.
#include "trial.hpp"

#include <support/sandbox.hpp>

#include <cstdio>
#include <cstdlib>

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    // A finding ends the process on the spot, and the namespace takes its objects with it.
    if (test::enter_private_namespace()) return 0;
    std::perror("fuzz_segments: cannot make a private IPC namespace");
    std::exit(EXIT_FAILURE);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    fuzz::run_trial("fuzzed", {data, size});
    return 0;
}
