#include <baton/base/text.hpp>

#include <baton/base/error.hpp>

#include <charconv>

namespace baton::base {
namespace {

/// The length of the character that starts `text`; 0 if it is bad UTF-8 or a C0 or C1 control.
std::size_t plain_character(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text.front());
    if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
    if (lead < 0xc2 || lead > 0xf4) return 0;

    const std::size_t length = 2 + std::size_t{lead >= 0xe0} + std::size_t{lead >= 0xf0};
    if (text.size() < length) return 0;
    std::uint32_t point = lead & (0x7fU >> length);
    for (const char next : text.substr(1, length - 1)) {
        const auto byte = static_cast<unsigned char>(next);
        if ((byte & 0xc0U) != 0x80) return 0;
        point = point << 6U | (byte & 0x3fU);
    }
    constexpr std::array<std::uint32_t, 5> lowest{0, 0, 0xa0, 0x800, 0x10000};
    const bool surrogate = point >= 0xd800 && point <= 0xdfff;
    return point >= lowest.at(length) && point <= 0x10ffff && !surrogate ? length : 0;
}

} // namespace

void check_name(std::string_view name, std::string_view what) {
    if (name.empty()) throw Error{Errc::bad_argument, {}, concat("the ", what, " is empty")};
    if (name.size() > max_name_bytes) {
        throw Error{Errc::bad_argument,
                    {},
                    concat("the ", what, " '", name.substr(0, 32), "...' has ", name.size(),
                           " bytes; the most is ", max_name_bytes)};
    }
    if (printable(name) != name) {
        throw Error{Errc::bad_argument,
                    {},
                    concat("the ", what, " '", name, "' has a control character or is not UTF-8")};
    }
}

std::string printable(std::string_view text) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string shown;
    while (!text.empty()) {
        const std::size_t length = plain_character(text);
        if (length == 0) {
            const auto byte = static_cast<unsigned char>(text.front());
            shown += {'\\', 'x', digits[byte >> 4U], digits[byte & 0xfU]};
        }
        shown += text.substr(0, length);
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return shown;
}

std::string octal(unsigned mode) {
    std::array<char, 12> buffer{};
    const std::string digits{buffer.data(),
                             std::to_chars(buffer.begin(), buffer.end(), mode, 8).ptr};
    return std::string(digits.size() < 4 ? 4 - digits.size() : 1, '0') + digits;
}

std::uint64_t hash(std::string_view bytes) noexcept {
    std::uint64_t value = 0xcbf29ce484222325;
    for (const char byte : bytes)
        value = (value ^ static_cast<unsigned char>(byte)) * 0x100000001b3;
    // FNV's last bytes hardly reach its high bits; MurmurHash3's finaliser spreads them.
    value = (value ^ value >> 33U) * 0xff51afd7ed558ccd;
    value = (value ^ value >> 33U) * 0xc4ceb9fe1a85ec53;
    return value ^ value >> 33U;
}

} // namespace baton::base
