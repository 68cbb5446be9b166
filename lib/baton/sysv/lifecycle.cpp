#include <baton/sysv/lifecycle.hpp>

#include <baton/base/clock.hpp>
#include <baton/base/process.hpp>
#include <baton/sysv/gate.hpp>
#include <baton/sysv/refusal.hpp>

#include <climits>
#include <unistd.h>

namespace baton::sysv {
namespace {

using base::concat;

/// Runs `step` until it gives an answer. Errc::removed means that somebody else got further with
/// the same family in the meantime, so there is something new to look at.
template <class Step>
auto settle(std::string_view name, Step step) {
    for (;;) {
        try {
            if (auto answer = step()) return *std::move(answer);
        } catch (const Error& error) {
            if (error.errc() == Errc::removed) continue;
            if (!error.monitor().empty()) throw;
            throw Error{error.errc(), name, error.detail()};
        }
    }
}

bool may_remove(const ObjectInfo& info) {
    const uid_t user = geteuid();
    return user == 0 || user == info.owner || user == info.creator;
}

void discard(Family& family, Role role) {
    if (family[role].ours()) Segment::remove(family[role].info.id);
    family[role] = {};
}

void demolish(Family& family) {
    for (const Role role : segment_roles) {
        if (family[role].ours() && !may_remove(family[role].info)) {
            throw Error{Errc::permission,
                        {},
                        concat("permission denied: only its owner, ",
                               base::user_name(family[role].info.owner), ", can remove it")};
        }
    }
    for (const Role role : {Role::state, Role::security, Role::conditions}) {
        if (family[role].ours()) family[role].front().label.set_status(Status::removed);
    }
    // Where two users raced to create a shared name, the set may be the loser's. It holds no data
    // and goes with that user's next gc.
    const Member& set = family[Role::semaphores];
    if (set.ours() && may_remove(set.info)) family.semaphores().remove();
    // The gate is gone, but an id is not soon reused, so these cannot hit a successor's objects.
    if (family[Role::security].ours()) family[Role::security].front().word |= Front::removed_bit;
    for (const Role role : segment_roles) discard(family, role);
}

Label new_label(std::string_view name, const Shape& shape, const Options& options) {
    Label label{};
    label.magic.assign(Label::expected_magic);
    label.layout = layout_version;
    label.word_bits = sizeof(void*) * CHAR_BIT;
    label.name.assign(name);
    label.scope = scope_of(name);
    label.mode = options.mode.value_or(Options::default_mode);
    label.created = base::now(CLOCK_REALTIME);
    label.shape = shape;
    return label;
}

void add_segment(Family& family, Role role, Label label, std::size_t bytes) {
    const Stem stem = family.stem();
    auto made =
        Segment::create(stem.key(role), stem.signed_size(role, bytes), label.mode | unlabelled_bit);
    if (!made) throw Error{Errc::removed, {}, "another program took its key"};
    label.role = role;
    label.checksum = label.expected_checksum();
    label.status = Status::making;
    label.ids.fill(-1);
    Member& member = family[role];
    member = {.standing = Standing::labelled, .info = {.id = made->id()}, .segment = *made};
    member.front().label = label;
    made->set_mode(label.mode);
}

/// Makes whichever segments the family lacks, and leaves none of them behind if that fails.
void build(Family& family, const Label& label, const Blueprint& blueprint) {
    const bool state_kept = family[Role::state].ours();
    try {
        for (const Role role : segment_roles) {
            if (family[role].ours()) continue;
            add_segment(family, role, label, blueprint.segment_bytes(label.shape, role));
        }
        blueprint.furnish(family, label.shape, state_kept);
        if (may_remove(family[Role::semaphores].info)) family.semaphores().set_mode(label.mode);
    } catch (...) {
        for (const Role role : segment_roles) {
            if (role != Role::state || !state_kept) discard(family, role);
        }
        throw;
    }
    for (const Role role : segment_roles) {
        for (const Role other : all_roles) {
            family[role].front().label.ids[static_cast<std::size_t>(other)] = family[other].info.id;
        }
    }
    for (const Role role : {Role::conditions, Role::security, Role::state}) {
        family[role].front().label.set_status(Status::ready);
    }
}

/// Whether the set is big enough, open to the right people, and bears no trace of earlier use.
bool set_suits(const Family& family, const Label& label) {
    const ObjectInfo& info = family[Role::semaphores].info;
    return info.size >= first_token + std::uint64_t{label.shape.semaphores} &&
           info.mode == (label.mode | unlabelled_bit);
}

/// One step, behind the gate, from whatever is there towards a whole family.
void advance(Family& family, const Label& label, const Blueprint& blueprint) {
    const Health health = family.health();
    if (family.removed()) return demolish(family);
    // A security segment that never became ready was never used, whoever has the state mapped.
    const Member& security = family[Role::security];
    const bool never_used = security.ours() && !security.has(Status::ready);
    if (health == Health::damaged ||
        (health == Health::partial && !never_used && family.in_use())) {
        throw damage_report(family);
    }
    for (const Role role : segment_roles) {
        if (role != Role::state || health != Health::partial) discard(family, role);
    }
    if (set_suits(family, label)) return build(family, label, blueprint);
    family.semaphores().remove();
}

} // namespace

void check_options(std::string_view name, const Options& options) {
    base::check_name(name);
    const unsigned mode = options.mode.value_or(Options::default_mode);
    if ((mode & ~0666U) != 0 || (mode & 0600U) != 0600) {
        throw Error{Errc::bad_argument, name,
                    concat("mode ", base::octal(mode), " will not do: it takes read and write for ",
                           "the owner and no execute bits, as in 600, 660 or 666")};
    }
    const unsigned participants = options.participants.value_or(Options::default_participants);
    if (participants < 1 || participants > Options::max_participants) {
        throw Error{Errc::bad_argument, name,
                    concat("--participants is ", participants, "; it must be from 1 to ",
                           Options::max_participants)};
    }
}

Family open_family(std::string_view name, const Blueprint& blueprint, const Options& options) {
    check_options(name, options);
    const Stem stem{name};

    // The label to build from: the stored one if there is a state to keep.
    const auto examine = [&](const Family& family) {
        refuse_strangers(family, name);
        const Health health = family.health();
        if (health == Health::whole || health == Health::partial) {
            refuse_mismatch(*family.label(), blueprint.shape, options);
            return *family.label();
        }
        if (health != Health::damaged && !options.create) {
            throw Error{Errc::missing, name, "it does not exist; 'baton ls' shows those that do"};
        }
        return new_label(name, blueprint.shape, options);
    };

    return settle(name, [&]() -> std::optional<Family> {
        Family seen{stem, Access::read_write};
        Label label = examine(seen);
        if (seen.health() == Health::whole) return seen;

        const Gate gate{std::move(seen), label.shape.semaphores, label.mode, options.deadline};
        Family family = gate.survey();
        label = examine(family);
        if (family.health() == Health::whole) return family;
        advance(family, label, blueprint);
        return std::nullopt;
    });
}

bool remove_family(Stem stem, const Consent& consent, Deadline deadline) {
    return settle({}, [&]() -> std::optional<bool> {
        Family seen{stem, Access::read_write};
        if (seen.health() == Health::absent) return false;

        // With a stranger's set under the key there is no gate, but then nobody can build either.
        std::optional<Gate> gate;
        const Member& set = seen[Role::semaphores];
        if (set.ours() || set.standing == Standing::absent) {
            const unsigned mode =
                seen.label() != nullptr ? seen.label()->mode : Options::default_mode;
            gate.emplace(std::move(seen), 1, mode, deadline);
        }
        Family family = gate ? gate->survey() : Family{stem, Access::read_write};
        if (!consent(family)) return false;
        demolish(family);
        return true;
    });
}

bool remove_family(std::string_view name, const Consent& consent, Deadline deadline) {
    base::check_name(name);
    const Stem stem{name};
    return settle(name, [&]() -> std::optional<bool> {
        refuse_other_users(Family{stem, Access::read_write}, name);
        const auto is_ours_to_remove = [&](const Family& family) {
            return !is_namesake(family, name) && consent(family);
        };
        return remove_family(stem, is_ours_to_remove, deadline);
    });
}

} // namespace baton::sysv
