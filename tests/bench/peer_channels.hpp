// The queues that Baton's is compared with, each set up to hold the same number of items.
#pragma once

#include <bench/pthreads.hpp>
#include <bench/traffic.hpp>
#include <support/paths.hpp>
#include <support/sandbox.hpp>

#include <boost/interprocess/ipc/message_queue.hpp>

#include <fcntl.h>
#include <mqueue.h>
#include <mutex>
#include <sys/msg.h>
#include <unistd.h>

namespace bench {

/// Kernel limits are raised only where that touches nobody else.
inline void raise_limit(const std::string& path, std::size_t value) {
    if (test::in_private_namespace()) test::write_file(path, std::to_string(value));
}

inline void require(bool done, const char* call) {
    if (!done) throw std::system_error{errno, std::generic_category(), call};
}

class PthreadChannel {
public:
    explicit PthreadChannel(const Traffic& traffic)
        : capacity_{traffic.capacity}, ring_{test::map_shared(capacity_ * traffic.item_bytes)} {}

    void send(const std::string& item) {
        {
            const std::scoped_lock lock{shared_->mutex};
            while (shared_->tail - shared_->head == capacity_)
                shared_->not_full.wait(shared_->mutex);
            std::memcpy(cell(shared_->tail++, item), item.data(), item.size());
        }
        shared_->not_empty.signal();
    }
    void receive(std::string& item) {
        {
            const std::scoped_lock lock{shared_->mutex};
            while (shared_->tail == shared_->head) shared_->not_empty.wait(shared_->mutex);
            std::memcpy(item.data(), cell(shared_->head++, item), item.size());
        }
        shared_->not_full.signal();
    }

private:
    struct Control {
        RobustMutex mutex;
        std::size_t head;
        std::size_t tail;
        ConditionVariable not_empty;
        ConditionVariable not_full;
    };

    [[nodiscard]] char* cell(std::size_t position, const std::string& item) const {
        return static_cast<char*>(ring_.get()) + position % capacity_ * item.size();
    }

    std::size_t capacity_;
    std::shared_ptr<void> ring_;
    test::Shared<Control> shared_;
};

class BoostChannel {
public:
    explicit BoostChannel(const Traffic& traffic)
        : queue_{boost::interprocess::create_only, name_.c_str(), traffic.capacity,
                 traffic.item_bytes} {
        boost::interprocess::message_queue::remove(name_.c_str()); // The mapping lives on.
    }
    void send(const std::string& item) { queue_.send(item.data(), item.size(), 0); }
    void receive(std::string& item) {
        std::size_t bytes = 0;
        unsigned priority = 0;
        queue_.receive(item.data(), item.size(), bytes, priority);
    }

private:
    std::string name_ = "baton-bench-" + std::to_string(getpid());
    boost::interprocess::message_queue queue_;
};

class PipeChannel {
public:
    explicit PipeChannel(const Traffic& traffic) {
        require(pipe(ends_.data()) == 0, "pipe");
        if (fcntl(ends_[1], F_SETPIPE_SZ, traffic.capacity * traffic.item_bytes) < 0) {
            close_ends();
            throw Unavailable{"fs.pipe-max-size is too low"};
        }
    }
    PipeChannel(const PipeChannel&) = delete;
    ~PipeChannel() { close_ends(); }

    void send(const std::string& item) {
        require(write(ends_[1], item.data(), item.size()) == std::ssize(item), "write");
    }
    void receive(std::string& item) {
        for (std::size_t got = 0; got < item.size();) {
            const ssize_t more = read(ends_[0], &item[got], item.size() - got);
            require(more > 0, "read");
            got += static_cast<std::size_t>(more);
        }
    }

private:
    void close_ends() {
        for (const int end : ends_) close(end);
    }

    std::array<int, 2> ends_{};
};

class SystemVChannel {
public:
    explicit SystemVChannel(const Traffic& traffic)
        : message_(1 + traffic.item_bytes / sizeof(long), 1) {
        const std::size_t bytes = traffic.capacity * traffic.item_bytes;
        raise_limit("/proc/sys/kernel/msgmnb", bytes);
        id_ = msgget(IPC_PRIVATE, 0600);
        msqid_ds status{};
        require(msgctl(id_, IPC_STAT, &status) == 0, "msgget");
        status.msg_qbytes = bytes;
        if (msgctl(id_, IPC_SET, &status) != 0) {
            msgctl(id_, IPC_RMID, nullptr);
            throw Unavailable{"kernel.msgmnb is too low"};
        }
    }
    SystemVChannel(const SystemVChannel&) = delete;
    ~SystemVChannel() { msgctl(id_, IPC_RMID, nullptr); }

    void send(const std::string& item) {
        std::memcpy(&message_[1], item.data(), item.size());
        require(msgsnd(id_, message_.data(), item.size(), 0) == 0, "msgsnd");
    }
    void receive(std::string& item) {
        require(msgrcv(id_, message_.data(), item.size(), 0, 0) == std::ssize(item), "msgrcv");
        std::memcpy(item.data(), &message_[1], item.size());
    }

private:
    std::vector<long> message_; ///< The type, then the text.
    int id_;
};

class PosixChannel {
public:
    explicit PosixChannel(const Traffic& traffic) {
        raise_limit("/proc/sys/fs/mqueue/msg_max", traffic.capacity);
        const std::string name = "/baton-bench-" + std::to_string(getpid());
        mq_attr attributes{};
        attributes.mq_maxmsg = static_cast<long>(traffic.capacity);
        attributes.mq_msgsize = static_cast<long>(traffic.item_bytes);
        queue_ = mq_open(name.c_str(), O_RDWR | O_CREAT | O_EXCL, 0600, &attributes);
        if (queue_ < 0) throw Unavailable{"fs.mqueue.msg_max or RLIMIT_MSGQUEUE is too low"};
        mq_unlink(name.c_str());
    }
    PosixChannel(const PosixChannel&) = delete;
    ~PosixChannel() { mq_close(queue_); }

    void send(const std::string& item) const {
        require(mq_send(queue_, item.data(), item.size(), 0) == 0, "mq_send");
    }
    void receive(std::string& item) const {
        require(mq_receive(queue_, item.data(), item.size(), nullptr) == std::ssize(item),
                "mq_receive");
    }

private:
    mqd_t queue_;
};

} // namespace bench
