#include <baton/monitor.hpp>

#include <baton/sysv/lifecycle.hpp>

namespace baton {

bool remove(std::string_view name) {
    return sysv::remove_family(name, [](const sysv::Family&) { return true; });
}

} // namespace baton
