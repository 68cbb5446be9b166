// Hoare's bounded buffer under each kind that has signals, beside the same on baton::classic.
#include <bench/traffic.hpp>
#include <support/sandbox.hpp>

#include <baton/classic/classic.hpp>
#include <baton/monitor.hpp>

namespace bench {
namespace {

using baton::Kind;

constexpr std::size_t capacity = 1024;
constexpr std::size_t item_bytes = 64;

struct Positions {
    std::size_t head;
    std::size_t tail;

    [[nodiscard]] bool empty() const { return head == tail; }
    [[nodiscard]] bool full() const { return tail - head == capacity; }
    [[nodiscard]] static std::size_t offset(std::size_t position) {
        return position % capacity * item_bytes;
    }
};

template <Kind K>
class KindChannel {
public:
    explicit KindChannel(const Traffic& /*traffic*/) {}

    void send(const std::string& item) const {
        auto in = monitor_.enter();
        while (in->full()) in.wait(not_full_);
        std::memcpy(in.unsafe_bulk(Positions::offset(in->tail++), item_bytes).data(), item.data(),
                    item_bytes);
        signal(in, not_empty_);
    }
    void receive(std::string& item) const {
        auto in = monitor_.enter();
        while (in->empty()) in.wait(not_empty_);
        std::memcpy(item.data(), &in.bulk()[Positions::offset(in->head++)], item_bytes);
        signal(in, not_full_);
    }

private:
    /// The kind's own signal, so that a signaller who has to queue does.
    static void signal(baton::Guard<Positions, K>& in, baton::Condition condition) {
        if constexpr (baton::is_return(K)) {
            in.signal_and_leave(condition);
        } else {
            in.signal(condition);
        }
    }

    test::Name name_{"bench"};
    baton::Monitor<Positions, K> monitor_{name_, {.bulk_bytes = capacity * item_bytes}};
    baton::Condition not_empty_ = monitor_.condition("not_empty");
    baton::Condition not_full_ = monitor_.condition("not_full");
};

class ClassicChannel {
public:
    explicit ClassicChannel(const Traffic& /*traffic*/) {}

    void send(const std::string& item) const {
        monitor_.mentry();
        if (monitor_->full()) monitor_.cwait(not_full);
        std::memcpy(&monitor_->ring[Positions::offset(monitor_->tail++)], item.data(), item_bytes);
        monitor_.csignal(not_empty);
        monitor_.mexit();
    }
    void receive(std::string& item) const {
        monitor_.mentry();
        if (monitor_->empty()) monitor_.cwait(not_empty);
        std::memcpy(item.data(), &monitor_->ring[Positions::offset(monitor_->head++)], item_bytes);
        monitor_.csignal(not_full);
        monitor_.mexit();
    }

private:
    struct Buffer : Positions {
        std::array<char, capacity * item_bytes> ring;
    };
    static constexpr unsigned not_empty = 0;
    static constexpr unsigned not_full = 1;

    test::Name name_{"bench"};
    baton::classic::Monitor<Buffer, 2> monitor_{name_};
};

template <Kind K>
void add_kind(Rows& rows) {
    using baton::base::concat;
    for (const int pairs : {1, 4, 16}) {
        const Traffic traffic{pairs, capacity};
        rows.push_back(
            {concat("buffer-", to_string(K), "-", pairs),
             concat("bounded buffer, ", to_string(K), ", ", pairs, " + ", pairs),
             K == Kind::hoare ? 10.0 : 1.0,
             {over<KindChannel<K>>("baton", traffic), over<ClassicChannel>("classic", traffic)}});
    }
}

} // namespace

void add_buffer_rows(Rows& rows) {
    add_kind<Kind::priority_blocking>(rows);
    add_kind<Kind::no_priority_blocking>(rows);
    add_kind<Kind::priority_nonblocking>(rows);
    add_kind<Kind::no_priority_nonblocking>(rows);
    add_kind<Kind::priority_quasi_blocking>(rows);
    add_kind<Kind::no_priority_quasi_blocking>(rows);
    add_kind<Kind::priority_return>(rows);
    add_kind<Kind::no_priority_return>(rows);
}

} // namespace bench
