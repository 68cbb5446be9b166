// Setting up monitors to be looked at, and the kernel's own account to check the look against.
#pragma once

#include <doctest/doctest.h>

#include <baton/baton.hpp>
#include <baton/inspect/snapshot.hpp>
#include <support/command.hpp>
#include <support/sandbox.hpp>

#include <nlohmann/json.hpp>
#include <set>

namespace test {

using baton::base::concat;
using baton::sysv::Role;
using Json = nlohmann::json;
using Pids = std::vector<pid_t>;
using Words = std::vector<std::string>;

/// An empty IPC namespace, which is emptied again at the end. These tests list and collect all that
/// they can see, so they are skipped where they would see the developer's monitors.
struct Scene {
    Scene();
    Scene(const Scene&) = delete;
    Scene& operator=(const Scene&) = delete;
    ~Scene();
};

/// A program's own state.
struct Printer {
    enum class Paper : std::uint8_t { a4, letter };

    long pages = 0;
    double toner = 0.5;
    bool busy = false;
    Paper paper = Paper::letter;
    std::array<char, 16> job{};

    static void describe(baton::Description<Printer>& it) {
        it.field("pages", &Printer::pages)
            .field("toner", &Printer::toner)
            .field("busy", &Printer::busy)
            .choice("paper", &Printer::paper, "a4|letter")
            .field("job", &Printer::job);
    }
};

/// Runs `baton`, which must succeed.
std::string baton_says(Arguments arguments);
[[nodiscard]] Json show(const std::string& name);
[[nodiscard]] Json ls();
[[nodiscard]] Words names_listed();
[[nodiscard]] Pids pids(const Json& processes);

/// Returns once the monitor has just so many.
void await_crowd(const std::string& name, std::size_t holders, std::size_t waiters);

/// A `baton lock`, `read` or `write` whose command runs until the wrapper is gone.
[[nodiscard]] Command holding(Arguments arguments);

/// The words of each line.
[[nodiscard]] std::vector<Words> rows_of(const std::string& text);
/// The rows of ipcs: shm or sem, key, id, owner, perms, bytes or nsems, and a segment's nattch.
[[nodiscard]] std::set<Words> ipcs();

/// What ipcrm does to one of a monitor's objects.
void remove_object(const std::string& name, Role role);

/// Becomes another user, in a Child.
void become(uid_t user);
void skip_unless_root();

} // namespace test
