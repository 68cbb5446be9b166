#include <support/paths.hpp>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace test {

std::string source_dir() {
    return BATON_SOURCE_DIR;
}

std::string binary_dir() {
    return BATON_BINARY_DIR;
}

std::string program(const std::string& name) {
    return binary_dir() + "/bin/" + name;
}

TempDir::TempDir() : path_{std::filesystem::temp_directory_path() / "baton-test-XXXXXX"} {
    if (mkdtemp(path_.data()) == nullptr)
        throw std::system_error{errno, std::generic_category(), path_};
}

TempDir::~TempDir() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

std::string read_file(const std::string& path) {
    std::ostringstream content;
    content << std::ifstream{path, std::ios::binary}.rdbuf();
    return content.str();
}

void write_file(const std::string& path, const std::string& content) {
    std::ofstream{path, std::ios::binary} << content;
}

} // namespace test
