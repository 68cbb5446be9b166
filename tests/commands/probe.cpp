#include "probe.hpp"

#include <csignal>
#include <sstream>

namespace test {

Probe::~Probe() {
    try {
        if (!ended_ && started()) kill();
    } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): its alarm will end it.
    }
}

Arguments Probe::under(Arguments words) const {
    words.insert(words.end(), {"--", "command_probe", files_ / "log"});
    return words;
}

std::string Probe::line() const {
    return "command_probe '" + files_ / "log" + "'";
}

bool Probe::started() const {
    return contains(read_file(files_ / "log"), "\n");
}

Probe::Facts Probe::await() const {
    expect(eventually([this] { return started(); }), "the probe starts");
    Facts facts;
    std::istringstream{read_file(files_ / "log")} >> facts.pid >> facts.parent >> facts.slot >>
        facts.holder_died;
    return facts;
}

std::string Probe::signals() const {
    const std::string log = read_file(files_ / "log");
    return log.substr(log.find('\n') + 1);
}

void Probe::finish() {
    end_with(SIGRTMIN);
}

void Probe::kill() {
    end_with(SIGKILL);
}

void Probe::end_with(int signal) {
    ::kill(await().pid, signal);
    ended_ = true;
}

} // namespace test
