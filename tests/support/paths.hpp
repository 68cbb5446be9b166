// Where the project and its build are.
#pragma once

#include <string>

namespace test {

[[nodiscard]] std::string source_dir();
[[nodiscard]] std::string binary_dir();
/// A program of this build, such as "baton".
[[nodiscard]] std::string program(const std::string& name);

/// A new directory, removed with its contents at the end of the scope.
class TempDir {
public:
    TempDir();
    TempDir(const TempDir&) = delete;
    TempDir& operator=(const TempDir&) = delete;
    ~TempDir();

    [[nodiscard]] const std::string& path() const noexcept { return path_; }
    [[nodiscard]] std::string operator/(const std::string& name) const {
        return path_ + "/" + name;
    }

private:
    std::string path_;
};

/// Empty if the file does not exist.
[[nodiscard]] std::string read_file(const std::string& path);
void write_file(const std::string& path, const std::string& content);

} // namespace test
