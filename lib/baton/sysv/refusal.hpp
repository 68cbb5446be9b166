// The reasons why a family that was found may not be used under a name, each with its remedy.
#pragma once

#include <baton/base/error.hpp>
#include <baton/sysv/lifecycle.hpp>

namespace baton::sysv {

/// Throws if an object is closed to the caller, or was planted under a private name.
void refuse_other_users(const Family& family, std::string_view name);

/// Whether the objects are labelled with another name that has the same keys.
[[nodiscard]] bool is_namesake(const Family& family, std::string_view name);

/// Throws if a key is taken by another program or another name.
void refuse_strangers(const Family& family, std::string_view name);

/// Throws unless the stored monitor is the one that the caller means.
void refuse_mismatch(const Label& label, const Shape& wanted, const Options& options);

/// What to say about a family that is neither whole nor to be mended.
[[nodiscard]] Error damage_report(const Family& family);

} // namespace baton::sysv
