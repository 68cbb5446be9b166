// Tells which instructions change a monitor's shared memory, by comparing it with a copy.
#pragma once

#include <baton/sysv/key.hpp>
#include <baton/sysv/segment.hpp>

#include <vector>

namespace crash {

class Watch {
public:
    explicit Watch(baton::sysv::Stem stem) : stem_{stem} { find_segments(); }

    /// Adds those that have been made since the last call.
    void find_segments();
    /// Whether any byte has changed since the last call.
    [[nodiscard]] bool changed();

private:
    struct Watched {
        baton::sysv::Segment segment;
        std::vector<std::vector<std::byte>> pages; ///< Empty for one that was never touched.
    };

    baton::sysv::Stem stem_;
    std::vector<Watched> segments_;
    std::vector<unsigned char> resident_;
};

} // namespace crash
