#include <support/command.hpp>
#include <support/sandbox.hpp>

#include <baton/monitors/queue.hpp>

#include <doctest/doctest.h>

using test::contains;

namespace {

/// What bash offers for the last of the words.
std::string bash_offers(const test::Arguments& words) {
    test::Arguments call{"bash", "-c", R"(
        source "$0"
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _baton "$1" "${COMP_WORDS[-1]}"
        echo "${COMPREPLY[*]}")",
                         test::source_dir() + "/clients/completion/baton.bash"};
    call.insert(call.end(), words.begin(), words.end());
    return test::run(call).out;
}

/// The line that a real zsh makes of `typed` and a tab.
std::string zsh_completes(const std::string& typed) {
    const test::TempDir home;
    test::write_file(home / "_baton",
                     test::read_file(test::source_dir() + "/clients/completion/baton.zsh"));
    test::write_file(home / ".zshrc", R"(
        fpath=($ZDOTDIR $fpath); autoload -U compinit; compinit -u -D
        finish() { print -r -- $BUFFER > $ZDOTDIR/line; exit }
        zle -N finish; bindkey '^X' finish
        zle-line-init() { print ready }; zle -N zle-line-init)");
    test::run({"timeout", "30", "env", "ZDOTDIR=" + home.path(), "TERM=vt100", "zsh", "-fc", R"(
        zmodload zsh/zpty; zpty shell zsh -di; zpty -r shell seen '*ready*'
        zpty -wn shell "$1"$'\t\C-x'; while zpty -r shell seen; do :; done)",
               "-", typed});
    return test::read_file(home / "line");
}

} // namespace

TEST_CASE("bash completes commands and flags and live names") {
    const test::Name name{"odd $(name)"};
    const baton::Queue queue{name};
    const std::string quoted = R"(odd\ \$\(name\))" + name.str().substr(11) + "\n";
    CHECK(bash_offers({"baton", "c"}) == "consume close call\n");
    CHECK(bash_offers({"batond", "w"}) == "watch\n");
    CHECK(bash_offers({"baton", "lock", "--p"}) == "--priority --participants\n");
    CHECK(bash_offers({"baton", "consume", "--count", "3", "odd"}) == quoted);
    CHECK(bash_offers({"baton", "rm", "one", "odd"}) == quoted);
    CHECK(bash_offers({"batond", "serve", "odd"}) == quoted);
    CHECK(bash_offers({"baton", "lock", "-j", "odd"}) == "\n");
    CHECK(bash_offers({"baton", "produce", "jobs", "odd"}) == "\n");
}

TEST_CASE("zsh completes commands and flags and live names") {
    const test::Name name{"lively"};
    const baton::Queue queue{name};
    CHECK(contains(zsh_completes("baton prod"), "baton produce"));
    CHECK(contains(zsh_completes("baton lock --pri"), "baton lock --priority"));
    CHECK(contains(zsh_completes("baton consume --count 3 livel"), name.str()));
}
