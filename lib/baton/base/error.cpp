#include <baton/base/error.hpp>

#include <baton/base/text.hpp>

namespace baton {
namespace {

class Category final : public std::error_category {
public:
    [[nodiscard]] const char* name() const noexcept override { return "baton"; }

    [[nodiscard]] std::string message(int code) const override {
        switch (static_cast<Errc>(code)) {
        case Errc::bad_argument: return "bad argument";
        case Errc::misuse: return "call not allowed here";
        case Errc::mismatch: return "monitor exists in another form";
        case Errc::damaged: return "monitor is damaged";
        case Errc::too_large: return "too large";
        case Errc::missing: return "no such monitor";
        case Errc::closed: return "queue is closed";
        case Errc::in_use: return "in use";
        case Errc::no_room: return "no room for another participant";
        case Errc::removed: return "monitor was removed";
        case Errc::partner_died: return "the other side died";
        case Errc::timed_out: return "timed out";
        case Errc::kernel_limit: return "kernel limit reached";
        case Errc::permission: return "permission denied";
        case Errc::system: return "system call failed";
        }
        return "unknown error";
    }
};

std::string line_of(std::string_view monitor, std::string_view detail) {
    if (monitor.empty()) return base::printable(detail);
    return base::printable(base::concat("monitor '", monitor, "': ", detail));
}

} // namespace

const std::error_category& error_category() noexcept {
    static const Category category;
    return category;
}

std::error_code make_error_code(Errc code) noexcept {
    return {static_cast<int>(code), error_category()};
}

Error::Error(Errc code, std::string_view monitor, std::string_view detail)
    : std::system_error{make_error_code(code)}, monitor_{std::string{monitor}},
      detail_{std::string{detail}}, line_{line_of(monitor, detail)} {}

} // namespace baton
