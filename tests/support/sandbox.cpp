#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <cstdlib>
#include <fstream>
#include <iostream>
#include <sched.h>
#include <unistd.h>

namespace test {
namespace {

bool isolated = false;

void write_file(const char* path, const std::string& text) {
    std::ofstream{path} << text;
}

} // namespace

bool enter_private_namespace() {
    const uid_t user = geteuid();
    const gid_t group = getegid();
    if (unshare(CLONE_NEWIPC) != 0) {
        if (unshare(CLONE_NEWUSER | CLONE_NEWIPC) != 0) return false;
        write_file("/proc/self/setgroups", "deny");
        write_file("/proc/self/uid_map", baton::base::concat(user, " ", user, " 1"));
        write_file("/proc/self/gid_map", baton::base::concat(group, " ", group, " 1"));
    }
    isolated = true;
    return true;
}

bool in_private_namespace() noexcept {
    return isolated;
}

bool full_run() noexcept {
    const char* const value = std::getenv("BATON_TEST_FULL");
    return value != nullptr && value == std::string_view{"1"};
}

void skip(std::string_view reason) {
    std::cout << "skipped: " << reason << '\n' << std::flush;
    _exit(77);
}

Name::Name(std::string_view stem) {
    static int made = 0;
    text_ = baton::base::concat(stem, "-", getpid(), "-", ++made);
}

Name::Name(const Name& base, std::string_view suffix) : text_{base.text_ + std::string{suffix}} {}

Name::~Name() {
    try {
        baton::remove(text_);
    } catch (const std::exception& error) {
        std::cerr << "cleaning up: " << error.what() << '\n';
    }
}

} // namespace test
