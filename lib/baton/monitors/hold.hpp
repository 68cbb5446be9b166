// Something that a ready-made monitor has granted, and that goes back at the end of a scope.
#pragma once

#include <baton/monitors/procedure.hpp>

namespace baton::monitors {

/// `Procedures` is the monitor, which the hold keeps open. A forked child's copy holds nothing.
template <class Procedures>
class Hold {
public:
    using Release = void (*)(const Procedures&, std::uint32_t);

    /// `number` says what is held: a buffer, say, or a participant's role.
    Hold(std::shared_ptr<const Procedures> monitor, std::uint32_t number, Release how) noexcept
        : monitor_{std::move(monitor)}, release_{how}, number_{number} {}
    Hold(Hold&&) noexcept = default;
    Hold& operator=(Hold&& other) noexcept {
        if (this == &other) return *this;
        release();
        monitor_ = std::move(other.monitor_);
        release_ = other.release_;
        number_ = other.number_;
        process_ = other.process_;
        return *this;
    }
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;
    ~Hold() { release(); }

    [[nodiscard]] bool held() const noexcept { return monitor_ && !process_.inherited(); }
    [[nodiscard]] std::uint32_t number() const noexcept { return number_; }
    [[nodiscard]] const Procedures* operator->() const {
        if (held()) return monitor_.get();
        throw Error{Errc::misuse, {}, "this hold has been given up, or is the parent process's"};
    }

    void release() noexcept {
        if (held()) give_back([this] { release_(*monitor_, number_); });
        forget();
    }
    /// For when it has gone back by other means.
    void forget() noexcept { monitor_.reset(); }

private:
    std::shared_ptr<const Procedures> monitor_;
    Release release_;
    std::uint32_t number_;
    ProcessMark process_;
};

} // namespace baton::monitors
