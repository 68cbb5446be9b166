// Baton: Hoare monitors between Linux processes. This header brings in the whole interface.
#pragma once

#include <baton/monitor.hpp>
#include <baton/monitors/queue.hpp>
#include <baton/monitors/rwlock.hpp>
#include <baton/monitors/semaphore.hpp>
