// Names, and text that is safe to print or to keep in a fixed-width field.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

namespace baton::base {

inline constexpr std::size_t max_name_bytes = 200;

/// Throws unless `name` is 1 to 200 bytes of UTF-8 with no control character.
/// `what` says whose name it is, for the error.
void check_name(std::string_view name, std::string_view what = "name");

/// `text` with each byte of a control character or of bad UTF-8 written as \xNN.
[[nodiscard]] std::string printable(std::string_view text);

/// A mode as chmod takes it: "0660".
[[nodiscard]] std::string octal(unsigned mode);

/// FNV-1a with a final mix. Keys and checksums in shared memory depend on it, so it never changes.
[[nodiscard]] std::uint64_t hash(std::string_view bytes) noexcept;

/// Joins strings and integers.
template <class... Parts>
[[nodiscard]] std::string concat(const Parts&... parts) {
    std::string joined;
    const auto append = [&joined]<class Part>(const Part& part) {
        if constexpr (std::integral<Part>) {
            joined += std::to_string(part);
        } else {
            joined += part;
        }
    };
    (append(parts), ...);
    return joined;
}

/// Text in shared memory: cut to fit, padded with zeros, and never trusted to end in one.
template <std::size_t Size>
struct FixedText {
    std::array<char, Size> bytes;

    void assign(std::string_view text) noexcept {
        const std::size_t kept = text.copy(bytes.data(), Size);
        std::fill(bytes.begin() + kept, bytes.end(), '\0');
    }
    [[nodiscard]] std::string_view view() const noexcept {
        return {bytes.begin(), std::find(bytes.begin(), bytes.end(), '\0')};
    }
};

} // namespace baton::base
