// A truth value in shared memory. Any peer can write any byte there, and to load a bool that is
// neither 0 nor 1 is undefined.
#pragma once

#include <cstdint>

namespace baton::monitors {

class Flag {
public:
    constexpr Flag(bool value) noexcept : byte_{static_cast<std::uint8_t>(value)} {}
    constexpr operator bool() const noexcept { return byte_ != 0; }

private:
    std::uint8_t byte_;
};

} // namespace baton::monitors
