#include "scene.hpp"

#include <cli/report/remove_ipc.hpp>

#include <filesystem>

using namespace test;

TEST_CASE_FIXTURE(Scene, "limits agrees with the kernel's settings and with ipcs") {
    baton_says({"produce", "jobs", "a"});
    baton_says({"lock", "gate", "--", "true"});
    std::map<std::string, Json> rows;
    const Json all = Json::parse(baton_says({"limits", "--json"}));
    for (const Json& row : all["limits"]) rows[row["resource"]] = row;

    const std::string text = baton_says({"limits"});
    const auto check = [&](const char* resource, const char* file, std::size_t field) {
        const std::string limit =
            rows_of(read_file(concat("/proc/sys/kernel/", file))).at(0).at(field);
        CHECK(rows[resource]["limit"].dump() == limit);
        CHECK(contains(text, concat(" ", limit, " ")));
    };
    check("SHMMNI", "shmmni", 0);
    check("SHMALL", "shmall", 0);
    check("SHMMAX", "shmmax", 0);
    check("SEMMSL", "sem", 0);
    check("SEMMNS", "sem", 1);
    check("SEMOPM", "sem", 2);
    check("SEMMNI", "sem", 3);

    int semaphores = 0;
    for (const Words& object : ipcs()) semaphores += object[0] == "sem" ? std::stoi(object[5]) : 0;
    CHECK(rows["SEMMNS"]["used"] == semaphores);
    CHECK(rows["SHMMNI"]["used"] == 6);
    CHECK(rows["SEMMNI"]["used"] == 2);
    CHECK(all["room_for_monitors"] == (rows["SHMMNI"]["limit"].get<int>() - 6) / 3);
    CHECK(all["removed_at_logout"] == contains(run({"baton", "limits"}).err, "RemoveIPC"));
}

TEST_CASE("the RemoveIPC warning follows logind's rules") {
    const TempDir root;
    const auto put = [&](const std::string& path, const std::string& content) {
        std::filesystem::create_directories(std::filesystem::path{root / path}.parent_path());
        write_file(root / path, content);
    };
    const auto threatened = [&](uid_t user = 54321) {
        return baton::cli::report::remove_ipc_for(user, root.path()).threatens;
    };

    CHECK_FALSE(threatened());
    put("run/systemd/seats/seat0", "");
    CHECK(threatened());
    CHECK_FALSE(threatened(0));
    CHECK_FALSE(threatened(999));
    put("etc/systemd/logind.conf", "[Login]\n#RemoveIPC=no\n");
    CHECK_FALSE(threatened());
    put("etc/systemd/logind.conf", "[Login]\nRemoveIPC=no\n RemoveIPC = yes\n#RemoveIPC=no");
    CHECK(threatened());
    put("usr/lib/systemd/logind.conf.d/50-a.conf", "[Login]\nRemoveIPC=Off");
    CHECK_FALSE(threatened());
    put("etc/systemd/logind.conf.d/10-b.conf", "[Login]\nRemoveIPC=1\n");
    CHECK_FALSE(threatened());
    put("etc/systemd/logind.conf.d/50-a.conf", "");
    CHECK(threatened());
    put("var/lib/systemd/linger/54321", "");
    CHECK_FALSE(threatened());
}
