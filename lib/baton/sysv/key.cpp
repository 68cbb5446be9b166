#include <baton/sysv/key.hpp>

#include <baton/base/text.hpp>

#include <unistd.h>

namespace baton::sysv {

std::string_view to_string(Role role) noexcept {
    switch (role) {
    case Role::security: return "security";
    case Role::conditions: return "conditions";
    case Role::state: return "state";
    case Role::semaphores: return "semaphores";
    }
    return "unknown";
}

uid_t scope_of(std::string_view name) noexcept {
    return name.starts_with('/') ? everyone : geteuid();
}

Stem::Stem(std::string_view name, uid_t scope)
    : Stem{static_cast<key_t>(base::hash(base::concat("baton ", scope, " ", name)))} {
    if (bits_ == 0) bits_ = 4; // Key 0 is IPC_PRIVATE.
}

std::uint64_t Stem::scrambled() const noexcept {
    return (bits_ + std::uint64_t{1}) * 0x9e3779b97f4a7c15;
}

std::size_t Stem::signed_size(Role role, std::size_t wanted) const noexcept {
    // Odd, because other programs' sizes are mostly round.
    const std::size_t period = role == Role::semaphores ? 64 : 1024;
    const auto residue = static_cast<std::size_t>(scrambled() >> 54U | 1U);
    return wanted + (residue - wanted) % period;
}

int Stem::signature(unsigned half) const noexcept {
    return static_cast<int>((scrambled() >> (24 + 15 * half) & 0x7fffU) | 1U);
}

} // namespace baton::sysv
