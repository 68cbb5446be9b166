#include "scene.hpp"

#include <grp.h>
#include <sstream>
#include <sys/shm.h>
#include <unistd.h>

namespace test {

Scene::Scene() {
    if (!in_private_namespace()) skip("it needs a private IPC namespace");
}

Scene::~Scene() {
    for (const auto& segment : baton::sysv::list_segments()) shmctl(segment.id, IPC_RMID, nullptr);
    for (const auto& set : baton::sysv::list_semaphore_sets()) semctl(set.id, 0, IPC_RMID);
}

std::string baton_says(Arguments arguments) {
    arguments.insert(arguments.begin(), "baton");
    const Result result = run(arguments);
    INFO(result.err);
    REQUIRE(result.status == 0);
    return result.out;
}

Json show(const std::string& name) {
    return Json::parse(baton_says({"show", "--json", "--", name}));
}

Json ls() {
    return Json::parse(baton_says({"ls", "--json"})).at("monitors");
}

Words names_listed() {
    Words names;
    for (const Json& monitor : ls()) {
        names.push_back(monitor.at("name").is_null() ? "?" : monitor.at("name").get<std::string>());
    }
    return names;
}

Pids pids(const Json& processes) {
    Pids all;
    for (const Json& process : processes) all.push_back(process.at("pid"));
    return all;
}

void await_crowd(const std::string& name, std::size_t holders, std::size_t waiters) {
    INFO(name, " with ", holders, " holders and ", waiters, " waiters");
    REQUIRE(eventually([&] {
        const auto seen = baton::inspect::snapshot(name);
        // Somebody who is just passing through is not yet what the test waits for.
        const auto settled = [&](const auto& holder) {
            return !holder.inside || !seen->disposable;
        };
        const auto asleep = [&](const auto& waiter) {
            return waiter.line == baton::inspect::Line::condition || !seen->disposable;
        };
        return seen && seen->holders.size() == holders && seen->waiters.size() == waiters &&
               std::ranges::all_of(seen->holders, settled) &&
               std::ranges::all_of(seen->waiters, asleep);
    }));
}

Command holding(Arguments arguments) {
    arguments.insert(arguments.begin(), "baton");
    arguments.insert(arguments.end(), {"--", "setpriv", "--pdeathsig", "KILL", "sleep", "100"});
    return Command{arguments};
}

std::vector<Words> rows_of(const std::string& text) {
    std::vector<Words> rows;
    std::istringstream lines{text};
    for (std::string line; std::getline(lines, line);) {
        std::istringstream words{line};
        rows.emplace_back(std::istream_iterator<std::string>{words},
                          std::istream_iterator<std::string>{});
    }
    return rows;
}

std::set<Words> ipcs() {
    std::set<Words> objects;
    for (const auto& [option, sort] : {std::pair{"-m", "shm"}, std::pair{"-s", "sem"}}) {
        const Result result = run({"ipcs", option});
        REQUIRE(result.status == 0);
        for (Words& row : rows_of(result.out)) {
            if (row.empty() || !row.front().starts_with("0x")) continue;
            row.insert(row.begin(), sort);
            objects.insert(row);
        }
    }
    return objects;
}

void remove_object(const std::string& name, Role role) {
    const key_t key = baton::sysv::Stem{name}.key(role);
    REQUIRE((role == Role::semaphores ? semctl(semget(key, 0, 0), 0, IPC_RMID)
                                      : shmctl(shmget(key, 0, 0), IPC_RMID, nullptr)) == 0);
}

void become(uid_t user) {
    expect(setgroups(0, nullptr) == 0 && setgid(user) == 0 && setuid(user) == 0);
}

void skip_unless_root() {
    if (Child{[] { become(1234); }}.join() != 0) skip("it needs to become another user");
}

} // namespace test
