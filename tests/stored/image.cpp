#include <stored/image.hpp>

#include <support/child.hpp>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <iomanip>
#include <map>
#include <span>
#include <sstream>
#include <sys/sem.h>
#include <sys/shm.h>

namespace test {
namespace {

using Bytes = std::vector<unsigned char>;

/// Where a label lists the ids of its three segments and its set. A copy gets new ids.
constexpr std::size_t ids_offset = 420;

struct Object {
    bool is_set;
    key_t key;
    int id;
    std::size_t size; ///< Bytes or semaphores.
    Bytes content;

    [[nodiscard]] std::size_t bytes() const { return is_set ? size * sizeof(short) : size; }
};

/// Copies between an object in the kernel and its `content`.
void transfer(Object& object, int id, bool to_kernel) {
    if (object.is_set) {
        expect(semctl(id, 0, to_kernel ? SETALL : GETALL, object.content.data()) == 0, "semctl");
        return;
    }
    void* const mapped = shmat(id, nullptr, 0);
    expect(reinterpret_cast<std::intptr_t>(mapped) != -1, "shmat");
    void* const copy = object.content.data();
    std::memcpy(to_kernel ? mapped : copy, to_kernel ? copy : mapped, object.size);
    shmdt(mapped);
}

void record(Object object, std::ostream& image) {
    constexpr std::size_t row_bytes = 32;
    object.content.resize(object.bytes());
    transfer(object, object.id, false);
    image << (object.is_set ? "set " : "segment ") << object.key << ' ' << object.id << ' '
          << object.size << '\n';
    for (std::size_t offset = 0; offset < object.bytes(); offset += row_bytes) {
        const auto row =
            std::span{object.content}.subspan(offset, std::min(row_bytes, object.bytes() - offset));
        if (std::ranges::count(row, 0) == std::ssize(row)) continue;
        image << "at " << offset << ' ' << std::hex << std::setfill('0');
        for (const unsigned byte : row) image << std::setw(2) << byte;
        image << std::dec << '\n';
    }
}

std::vector<Object> parse(const std::string& image) {
    std::vector<Object> objects;
    std::istringstream words{image};
    for (std::string word; words >> word;) {
        if (word != "at") {
            Object& object = objects.emplace_back();
            object.is_set = word == "set";
            words >> object.key >> object.id >> object.size;
            object.content.resize(object.bytes());
            continue;
        }
        std::size_t offset = 0;
        words >> offset >> word;
        for (std::size_t digit = 0; digit < word.size(); digit += 2) {
            objects.back().content.at(offset++) =
                static_cast<unsigned char>(std::stoi(word.substr(digit, 2), nullptr, 16));
        }
    }
    return objects;
}

} // namespace

std::string record_image() {
    std::ostringstream image;
    for (const bool is_set : {false, true}) {
        std::ifstream table{is_set ? "/proc/sysvipc/sem" : "/proc/sysvipc/shm"};
        std::string row;
        for (std::getline(table, row); std::getline(table, row);) {
            Object object{is_set, 0, 0, 0, {}};
            std::string mode;
            std::istringstream{row} >> object.key >> object.id >> mode >> object.size;
            record(object, image);
        }
    }
    return image.str();
}

void restore_image(const std::string& image) {
    std::vector<Object> objects = parse(image);
    std::map<std::pair<bool, int>, int> new_ids;
    for (const Object& object : objects) {
        constexpr int flags = IPC_CREAT | IPC_EXCL | 0600;
        const int id = object.is_set ? semget(object.key, static_cast<int>(object.size), flags)
                                     : shmget(object.key, object.size, flags);
        expect(id >= 0, "an object is made");
        new_ids[{object.is_set, object.id}] = id;
    }
    for (Object& object : objects) {
        if (!object.is_set) {
            std::array<int, 4> ids{};
            std::memcpy(ids.data(), &object.content.at(ids_offset), sizeof ids);
            for (int& id : ids) id = new_ids.at({&id == &ids.back(), id});
            std::memcpy(&object.content.at(ids_offset), ids.data(), sizeof ids);
        }
        transfer(object, new_ids.at({object.is_set, object.id}), true);
    }
}

} // namespace test
