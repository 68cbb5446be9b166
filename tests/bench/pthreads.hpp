// The process-shared pthread objects that Baton is compared with. Each lives in shared memory.
#pragma once

#include <cerrno>
#include <pthread.h>

namespace bench {

class RobustMutex {
public:
    RobustMutex() {
        pthread_mutexattr_t attributes;
        pthread_mutexattr_init(&attributes);
        pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
        pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
        pthread_mutex_init(&mutex_, &attributes);
    }
    void lock() {
        if (pthread_mutex_lock(&mutex_) == EOWNERDEAD) pthread_mutex_consistent(&mutex_);
    }
    void unlock() { pthread_mutex_unlock(&mutex_); }

private:
    friend class ConditionVariable;
    pthread_mutex_t mutex_{};
};

class ConditionVariable {
public:
    ConditionVariable() {
        pthread_condattr_t attributes;
        pthread_condattr_init(&attributes);
        pthread_condattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
        pthread_cond_init(&variable_, &attributes);
    }
    void wait(RobustMutex& held) { pthread_cond_wait(&variable_, &held.mutex_); }
    void signal() { pthread_cond_signal(&variable_); }

private:
    pthread_cond_t variable_{};
};

class WriterPreferringLock {
public:
    WriterPreferringLock() {
        pthread_rwlockattr_t attributes;
        pthread_rwlockattr_init(&attributes);
        pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
        pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
        pthread_rwlock_init(&lock_, &attributes);
    }
    void lock() { pthread_rwlock_wrlock(&lock_); }
    void lock_shared() { pthread_rwlock_rdlock(&lock_); }
    void unlock() { pthread_rwlock_unlock(&lock_); }
    void unlock_shared() { unlock(); }

private:
    pthread_rwlock_t lock_{};
};

} // namespace bench
