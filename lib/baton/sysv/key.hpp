// From a monitor's name to the keys of its four objects, and the signs by which those objects can
// be told from another program's before anything has been written in them.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <sys/types.h>

namespace baton::sysv {

enum class Role : std::uint8_t { security, conditions, state, semaphores };

[[nodiscard]] std::string_view to_string(Role role) noexcept;

/// The scope of a name that starts with a slash.
inline constexpr uid_t everyone = ~uid_t{0};

/// Whose name it is: the calling user's, or everyone's.
[[nodiscard]] uid_t scope_of(std::string_view name) noexcept;

/// The 30 bits that a monitor's keys share. The other two give the role.
class Stem {
public:
    Stem(std::string_view name, uid_t scope);
    explicit Stem(std::string_view name) : Stem{name, scope_of(name)} {}
    explicit Stem(key_t any_key) noexcept : bits_{static_cast<std::uint32_t>(any_key) & ~3U} {}

    [[nodiscard]] key_t key(Role role) const noexcept {
        return static_cast<key_t>(bits_ | static_cast<std::uint32_t>(role));
    }
    [[nodiscard]] static Role role_of(key_t key) noexcept {
        return static_cast<Role>(static_cast<std::uint32_t>(key) & 3U);
    }

    /// The least size from `wanted` up whose low bits follow from the key. Every object of ours has
    /// such a size, from the call that creates it.
    [[nodiscard]] std::size_t signed_size(Role role, std::size_t wanted) const noexcept;
    /// Two semaphore values, neither 0, that follow from the key.
    [[nodiscard]] int signature(unsigned half) const noexcept;

    auto operator<=>(const Stem&) const = default;

private:
    [[nodiscard]] std::uint64_t scrambled() const noexcept;

    std::uint32_t bits_;
};

/// An object is created with this bit in its mode (execute for others, which grants nothing) and
/// loses it once it is labelled. The bit and a signed size together mean "ours, half-made".
inline constexpr unsigned unlabelled_bit = 0001;

} // namespace baton::sysv
