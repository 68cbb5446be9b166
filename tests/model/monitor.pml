/* Baton's protocol, for Spin: three processes, any of which may be killed at any step.
 *
 * Process 1 has the resource and gives it up with a signal. Processes 2 and 3 want it. The death
 * hook takes it back from the dead.
 *
 *   -DDEATHS=n    how many may be killed
 *   -DPRIORITY    Hoare's kind and not Mesa's
 *   -DTIMED=n     how many of processes 2 and 3 may time out, at the door or in a wait
 *   -DTHROWS      an exception may unwind the guard of one who has just taken the resource
 *   -DGIVE_BACK   whoever gets the resource comes in again to give it up
 *
 * baton-guarantees(7) says what this leaves out. */

#include "shared.pml"

#include "holder.pml"
#include "waiter.pml"

#ifndef BUG_KNELL_OF_ONE
#define DEATH_KNELL 2
#else
#define DEATH_KNELL 1
#endif

inline give() {
    sitting = false;
    arrive();
    assert(sitter == me); /* The living are not robbed. */
    sitter = NOBODY;
    release_front();
#ifdef PRIORITY
    if
    :: outranked -> yield_to_signalled(); arrive()
    :: else
    fi
#endif
}

inline take() {
    do
    :: !entered -> break
    :: entered && sitter == NOBODY ->
       arrive();
       sitter = me;
       if
       :: sitting = true
#ifdef THROWS
       :: abort()
#endif
       fi;
       break
    :: else ->
       arrive();
       wait_on();
       if
       :: entered && mine.wait == signalled ->
#ifdef PRIORITY
          assert(sitter == NOBODY); /* Hoare's promise. */
#endif
          end_wait(me)
       :: entered && mine.wait != signalled ->
          assert(may_time_out); /* No wait ends for nothing. */
          end_wait(me);
          break
       :: else
       fi
    od
}

/* What a process no longer reads should not tell states apart. */
inline finish() {
    d_step {
        other = NOBODY; best = 0; rings_due = 0;
        entered = false; at_door = false; outranked = false; suspicious = false;
        sitting = false; may_time_out = false; timed = false; expired = false;
        mine.bell = rung; mine.bell_value = 0; mine.finished = 1
    }
}

active [N] proctype participant() {
    byte other, best, rings_due;
    bool entered, at_door, outranked, suspicious, sitting, may_time_out, timed, expired;

    atomic {
#ifdef TIMED
        may_time_out = me > 1 && me <= 1 + TIMED;
        timed = may_time_out;
#endif
        sitting = me == 1;
        do
        :: enter();
           if
           :: sitting -> give()
           :: else -> take()
           fi;
           if
           :: entered -> entered = false; commit(); leave()
           :: else
           fi;
           if
#ifdef GIVE_BACK
           :: sitting -> may_time_out = false; timed = false
#endif
           :: else -> break
           fi
        od;
        finish();
        step;
        goto done;

killed: /* The kernel makes all of a process's undo adjustments at once. */
        finish();
        d_step {
            deaths++;
            mine.token = 0;
            each(k) {
                slot(k).bell_value = (slot(k).finished -> 0 : slot(k).bell_value + DEATH_KNELL)
            }
        }
done:   skip
    }
}

/* Once nobody can move, each has finished, or waits for a resource that the living have. That
 * rules out both a deadlock and a lost wake-up. */
#define stranded(who) (!slot(who).finished && !(slot(who).wait == waiting && rightly_waiting))
#define rightly_waiting (holder == NOBODY && !reserved && sitter != NOBODY && slot(sitter).token)

active proctype kernel() {
    do
    :: processor ! 0
    :: timeout -> break
    od;
    assert(first(stranded) == NOBODY)
}
