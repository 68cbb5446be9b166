#include <baton/sysv/calls.hpp>

#include <baton/base/text.hpp>

namespace baton::sysv {

Error failure(std::string_view call, int error) {
    Errc code = Errc::system;
    if (is_gone(error)) code = Errc::removed;
    if (error == EACCES || error == EPERM) code = Errc::permission;
    if (error == ENOMEM) code = Errc::kernel_limit;
    return Error{code, {}, base::concat(call, " failed: ", std::generic_category().message(error))};
}

} // namespace baton::sysv
