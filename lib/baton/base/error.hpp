// Baton's one exception type.
//
//     try { queue.push(item); }
//     catch (const baton::Error& error) {
//         if (error.code() != baton::Errc::closed) throw;
//     }
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>

namespace baton {

enum class Errc {
    bad_argument = 1, ///< A name, number or option that can never be right.
    misuse,           ///< A call that the caller's own position forbids, such as entering twice.
    mismatch,         ///< The monitor exists with another type, kind, layout or option.
    damaged,          ///< Its shared memory makes no sense, or part of it was removed.
    too_large,        ///< An item or an edit that does not fit.
    missing,          ///< There is no such monitor.
    closed,           ///< The queue takes no more items.
    in_use,           ///< Others use the monitor, or another program has its key.
    no_room,          ///< Every participant's place is taken.
    removed,          ///< The monitor was removed under the caller.
    partner_died,     ///< The other side of a rendezvous is gone.
    timed_out,        ///< Opening did not end by the deadline.
    kernel_limit,     ///< A System V limit, or memory, ran out.
    permission,       ///< The monitor is another user's.
    system,           ///< Any other failure of a system call.
};

[[nodiscard]] const std::error_category& error_category() noexcept;
[[nodiscard]] std::error_code make_error_code(Errc code) noexcept;

/// what() is one printable line: the monitor, what failed, and what to do about it.
class Error : public std::system_error {
public:
    /// `monitor` is empty where no monitor is involved.
    Error(Errc code, std::string_view monitor, std::string_view detail);

    [[nodiscard]] const char* what() const noexcept override { return line_.what(); }
    [[nodiscard]] Errc errc() const noexcept { return static_cast<Errc>(code().value()); }
    [[nodiscard]] std::string_view monitor() const noexcept { return monitor_.what(); }
    [[nodiscard]] std::string_view detail() const noexcept { return detail_.what(); }

private:
    // Strings that copy without throwing, as an exception's members must.
    std::runtime_error monitor_;
    std::runtime_error detail_;
    std::runtime_error line_;
};

} // namespace baton

template <>
struct std::is_error_code_enum<baton::Errc> : std::true_type {};
