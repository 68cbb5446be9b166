// The scenarios that Buhr, Fortier and Coffin work through in "Monitor Classification".
#include <engine/sleepers.hpp>
#include <support/sandbox.hpp>

#include <baton/monitor.hpp>

#include <doctest/doctest.h>

using baton::Kind;
using test::Child;

namespace {

/// Who wakes the readers: each the next (the paper's style 1), or the writer all (style 2).
enum class Style { chain, writer_wakes_all };

/// The parts of the readers and writer monitor of appendix A that Tables 5 to 8 exercise. It logs
/// each task as it gets the monitor, and as it exits.
template <Kind K>
class ReadersAndWriter {
public:
    explicit ReadersAndWriter(Style style) : style_{style} {}

    void start_read(const std::string& me) const {
        auto in = monitor_.enter();
        if (in->writing || !in.empty(queue_)) in.wait(queue_, {.tag = reader});
        inside.add(me);
        ++in->readers;
        if (style_ == Style::chain && in.front_tag(queue_) == reader) signal(in, me);
        exits.add(me);
    }

    void start_write() const {
        auto in = monitor_.enter();
        if (in->writing || in->readers != 0) in.wait(queue_, {.tag = writer});
        in->writing = true;
    }

    void end_write(const std::string& me) const {
        auto in = monitor_.enter();
        inside.add(me);
        in->writing = false;
        const bool readers_next = in.front_tag(queue_) == reader;
        signal(in, me);
        if (style_ == Style::writer_wakes_all && readers_next) {
            while (in.front_tag(queue_) == reader) signal(in, me);
        }
        exits.add(me);
    }

    [[nodiscard]] bool only_a_writer_waits() const {
        const auto in = monitor_.enter();
        return in.waiting(queue_) == 1 && in.front_tag(queue_) == writer;
    }

    test::Log inside;
    test::Log exits;

private:
    struct State {
        int readers = 0;
        bool writing = false;
    };
    static constexpr std::int64_t reader = 0;
    static constexpr std::int64_t writer = 1;

    void signal(baton::Guard<State, K>& in, const std::string& me) const {
        in.signal(queue_);
        if (!inside.str().ends_with(me)) inside.add(me);
    }

    Style style_;
    test::Name name_;
    baton::Monitor<State, K> monitor_{name_};
    baton::Condition queue_ = monitor_.condition("queue");
};

/// W0 ends its write while R1 to R5 and then W1 wait. The arguments are a table's first columns.
template <Kind K>
void check_table(Style style, const std::string& exits, const std::string& inside) {
    const ReadersAndWriter<K> monitor{style};
    monitor.start_write();
    std::vector<Child> readers;
    for (const char* const name : {"R1", "R2", "R3", "R4", "R5"}) {
        readers.push_back(test::asleep([&] { monitor.start_read(name); }));
    }
    const Child next_writer = test::asleep([&] { monitor.start_write(); });
    monitor.end_write("W0");
    for (Child& reader : readers) CHECK(reader.join() == 0);
    CHECK(monitor.exits.str() == exits);
    CHECK(monitor.inside.str() == inside);
    CHECK(monitor.only_a_writer_waits());
}

struct Exchange {
    int message = 0;
    int reply = 0;
};

/// Section 7: one task signals a message and then waits for the reply. Whether that wait ends.
template <Kind K>
bool reply_is_heard(bool in_one_step) {
    const test::Name name;
    const baton::Monitor<Exchange, K> monitor{name};
    const baton::Condition message = monitor.condition("message");
    const baton::Condition reply = monitor.condition("reply");
    Child server = test::asleep([&] {
        auto in = monitor.enter();
        in.wait(message);
        in->reply = in->message + 1;
        in.signal(reply);
    });
    Child client{[&] {
        auto in = monitor.enter();
        in->message = 41;
        if (in_one_step) {
            in.signal_and_wait(message, reply);
        } else {
            in.signal(message);
            in.wait(reply);
        }
    }};
    REQUIRE(server.join() == 0);
    // With priority, the client has had its turn by the time that a newcomer gets in.
    const auto in = monitor.enter();
    CHECK(in->reply == 42);
    return in.empty(reply) && client.join() == 0;
}

} // namespace

TEST_CASE("Table 5: under a blocking signal, the last of a chain of readers exits first") {
    check_table<Kind::priority_blocking>(Style::chain, "R5 W0 R1 R2 R3 R4",
                                         "W0 R1 R2 R3 R4 R5 W0 R1 R2 R3 R4");
}

TEST_CASE("Table 6: under a blocking signal, a writer who wakes all the readers exits last") {
    check_table<Kind::priority_blocking>(Style::writer_wakes_all, "R1 R2 R3 R4 R5 W0",
                                         "W0 R1 W0 R2 W0 R3 W0 R4 W0 R5 W0");
}

TEST_CASE("Table 7: under a nonblocking signal, a chain of readers exits in order") {
    check_table<Kind::priority_nonblocking>(Style::chain, "W0 R1 R2 R3 R4 R5", "W0 R1 R2 R3 R4 R5");
}

TEST_CASE("Table 8: under a nonblocking signal, readers woken together exit in order") {
    check_table<Kind::priority_nonblocking>(Style::writer_wakes_all, "W0 R1 R2 R3 R4 R5",
                                            "W0 R1 R2 R3 R4 R5");
}

TEST_CASE("section 7: a blocking signal loses the reply, unless it is one step with the wait") {
    CHECK_FALSE(reply_is_heard<Kind::priority_blocking>(false));
    CHECK(reply_is_heard<Kind::priority_blocking>(true));
    CHECK(reply_is_heard<Kind::priority_nonblocking>(false));
}
