#include <cli/report/remove_ipc.hpp>

#include <baton/base/process.hpp>
#include <baton/base/text.hpp>

#include <glob.h>
#include <map>
#include <optional>
#include <unistd.h>
#include <vector>

namespace baton::cli::report {
namespace {

using base::concat;

/// systemd's default for the highest uid of a system user.
constexpr uid_t last_system_user = 999;

bool exists(const std::string& path) {
    return ::access(path.c_str(), F_OK) == 0;
}

/// In the order that logind reads them: the first main file that exists, then the drop-ins by
/// name, where one in an earlier directory hides its namesakes.
std::vector<std::string> configuration_files(const std::string& root) {
    std::vector<std::string> files;
    std::map<std::string, std::string> drop_ins;
    for (const char* const directory : {"/etc", "/run", "/usr/local/lib", "/usr/lib"}) {
        const std::string main = concat(root, directory, "/systemd/logind.conf");
        if (files.empty() && exists(main)) files.push_back(main);
        glob_t found{};
        ::glob((main + ".d/*.conf").c_str(), 0, nullptr, &found);
        for (std::size_t index = 0; index < found.gl_pathc; ++index) {
            const std::string path = found.gl_pathv[index];
            drop_ins.try_emplace(path.substr(path.rfind('/')), path);
        }
        ::globfree(&found);
    }
    for (const auto& [name, path] : drop_ins) files.push_back(path);
    return files;
}

/// The value of the last line that reads `key`=VALUE.
std::optional<bool> last_setting(std::string text, std::string_view key) {
    std::erase_if(text,
                  [](char letter) { return letter == ' ' || letter == '\t' || letter == '\r'; });
    text = concat("\n", text, "\n");
    const std::string start = concat("\n", key, "=");
    const std::size_t found = text.rfind(start);
    if (found == std::string::npos) return std::nullopt;
    const std::size_t first = found + start.size();
    std::string value = text.substr(first, text.find('\n', first) - first);
    for (char& letter : value) letter = static_cast<char>(letter | ' '); // Lower case.
    constexpr std::array<std::string_view, 6> negatives{"0", "no", "n", "false", "f", "off"};
    return std::ranges::find(negatives, value) == negatives.end();
}

} // namespace

RemoveIpc remove_ipc_for(uid_t user, const std::string& root) {
    bool enabled = true;
    std::string source;
    for (const std::string& file : configuration_files(root)) {
        const std::string text = base::read_proc_file(file, 1 << 16);
        if (const auto set = last_setting(text, "RemoveIPC")) {
            enabled = *set;
            source = concat("in ", file);
        } else if (source.empty() && file.ends_with("/systemd/logind.conf")) {
            // Distributions differ in the built-in default, and state it here in a comment.
            enabled = last_setting(text, "#RemoveIPC").value_or(true);
        }
    }
    const std::string setting =
        concat("RemoveIPC=", enabled ? "yes " : "no ", source.empty() ? "by default" : source);
    const std::string name = base::user_name(user);
    if (source.empty() && !exists(root + "/run/systemd/seats")) {
        return {false, "systemd-logind is not running"};
    }
    if (!enabled) return {false, setting};
    if (user <= last_system_user)
        return {false, concat(setting, ", but ", name, " is a system user")};
    if (exists(concat(root, "/var/lib/systemd/linger/", name))) {
        return {false, concat(setting, ", but ", name, " lingers")};
    }
    return {true, setting};
}

} // namespace baton::cli::report
