// A System V shared memory segment, mapped into this process for as long as the object lives.
#pragma once

#include <baton/sysv/object.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <sys/types.h>

namespace baton::sysv {

enum class Access : std::uint8_t { read_only, read_write };

class Segment {
public:
    /// No segment: bytes() is empty.
    Segment() = default;

    /// A new segment of zeros; none if the key is taken.
    [[nodiscard]] static std::optional<Segment> create(key_t key, std::size_t bytes, unsigned mode);
    [[nodiscard]] static Segment attach(int id, Access access);
    /// Frees the key at once and the memory at the last detach. Does nothing if it is gone.
    static void remove(int id);

    void set_mode(unsigned mode, std::optional<Ownership> whose = {}) const;

    [[nodiscard]] int id() const noexcept { return id_; }
    [[nodiscard]] std::span<std::byte> bytes() const noexcept { return bytes_; }

private:
    int id_ = -1;
    std::span<std::byte> bytes_;
    std::shared_ptr<void> mapping_;
};

} // namespace baton::sysv
