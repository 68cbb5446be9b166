// An IPC namespace's objects as text, so that what one release stored can be given to the next.
//
//     segment KEY ID SIZE    or    set KEY ID SIZE        then, for each part that is not all
//     zeros: at OFFSET HEX
//
// This uses the kernel's calls and no code of Baton's.
#pragma once

#include <string>

namespace test {

[[nodiscard]] std::string record_image();
void restore_image(const std::string& image);

} // namespace test
