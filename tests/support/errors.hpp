// Looking at the baton::Error that a call throws.
#pragma once

#include <baton/base/error.hpp>

#include <string>

namespace test {

struct Thrown {
    baton::Errc code{}; ///< 0 if nothing was thrown.
    std::string message;

    [[nodiscard]] bool says(std::string_view part) const {
        return message.find(part) != std::string::npos;
    }
};

template <class Call>
[[nodiscard]] Thrown thrown_by(Call&& call) {
    try {
        static_cast<void>(std::forward<Call>(call)());
    } catch (const baton::Error& error) {
        return {error.errc(), error.what()};
    }
    return {};
}

} // namespace test
