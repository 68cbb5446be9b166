/* What a process does while it has the owner word. Each inline is the function of the same name in
 * lib/baton/core. Each BUG_ takes away something that the protocol needs. */

/* Exclusion: whoever acts as the holder is the holder. */
#define holding assert(holder == me)

/* Whoever comes in, hooks included, finds the state as it was last committed. */
inline arrive() {
    holding;
    assert(sitter == checkpoint)
}

/* seat.hpp */

inline commit() {
    may_die;
    d_step {
        holding;
        checkpoint = sitter;
        each(k) { slot(k).committed_wait = slot(k).wait }
    }
}

/* bells.cpp */

inline ring(who) {
    step;
    if
    :: slot(who).bell == asleep ->
       slot(who).bell = rung;
       step;
       slot(who).bell_value = (slot(who).finished -> 0 : slot(who).bell_value + 1)
    :: else -> slot(who).bell = rung
    fi
}

/* waiting.cpp */

inline post_turn(who, level) {
    slot(who).turn = level;
    outranked = outranked || level < ENTRY_LEVEL;
    queued = 1
}

/* Either waiter may be the first. */
inline release_front() {
    if
    :: d_step { slot(2).wait == waiting -> slot(2).wait = signalled; post_turn(2, SIGNALLED_LEVEL) }
    :: d_step { slot(3).wait == waiting -> slot(3).wait = signalled; post_turn(3, SIGNALLED_LEVEL) }
    :: else
    fi
}

inline end_wait(who) {
    slot(who).wait = no_wait;
    slot(who).turn = 0
}

/* recovery.cpp */

inline roll_back() {
    may_die;
    d_step {
#ifndef BUG_NO_ROLLBACK
        sitter = checkpoint;
#endif
        each(k) {
            slot(k).wait = slot(k).committed_wait;
            if /* reindex() */
            :: slot(k).wait == signalled -> slot(k).turn = SIGNALLED_LEVEL
            :: slot(k).wait == waiting -> slot(k).turn = 0
            :: else
            fi
        }
    }
}

inline abandon_wait(who) {
    arrive();
    if
#ifndef BUG_SIGNAL_DIES_WITH_WAITER
    :: slot(who).wait == signalled -> end_wait(who); release_front()
#endif
    :: else -> end_wait(who)
    fi;
    commit()
}

inline mark_the_dead() {
    d_step {
        each(k) {
            if
            :: slot(k).presence != vacant && !slot(k).token ->
               slot(k).presence = dead;
               slot(k).door = 0;
               slot(k).turn = 0;
               unburied = 1
            :: else
            fi
        }
    }
}

#define is_dead(who) (slot(who).presence == dead)
#define abandoned(who) (slot(who).withdrawn || is_dead(who) && slot(who).wait != no_wait)
#define outranks_entry(who) (slot(who).turn != 0 && slot(who).turn < ENTRY_LEVEL)

inline bury_the_dead() {
    do
    :: first(is_dead) == NOBODY -> unburied = 0; break
    :: first(is_dead) != NOBODY && first(outranks_entry) != NOBODY -> break
    :: else ->
       arrive();
       if /* on_death() */
       :: sitter == first(is_dead) -> sitter = NOBODY; release_front()
       :: else
       fi;
       commit(); /* The stamp buried_in joins the next line to this one. */
       d_step { k = first(is_dead); slot(k).presence = vacant }
    od
}

inline do_chores() {
    if
    :: chores ->
       chores = 0;
       step;
       mark_the_dead();
       do
       :: step;
          other = first(abandoned);
          if
          :: other == NOBODY -> break
          :: other != NOBODY && slot(other).wait != no_wait -> abandon_wait(other); may_die
          :: else
          fi;
          slot(other).withdrawn = 0;
          other = NOBODY
       od
    :: else
    fi;
    if
    :: unburied -> bury_the_dead()
    :: else
    fi
}

/* scheduler.cpp */

#define ticket(who) (slot(who).turn != 0 -> slot(who).turn : (slot(who).door -> ENTRY_LEVEL : 0))

inline consider(who) {
    if
    :: ticket(who) != 0 && (other == NOBODY || ticket(who) <= best) ->
       other = who;
       best = ticket(who)
    :: ticket(who) == 0 || other != NOBODY && ticket(who) >= best
    fi
}

/* Leaves the heir in `other`. Entrants come and go between the looks at their tickets. */
inline choose() {
    consider(me);
    step;
    consider((me == 1 -> 2 : 1));
    step;
    consider((me == 3 -> 2 : 3))
}

inline release() {
    do
    :: step;
       holding;
       if
       :: chores || unburied -> do_chores()
       :: !chores && !unburied && heir != NOBODY && !outranked -> /* heir_can_wait() */
          holder = NOBODY;
          break
       :: !chores && !unburied
       fi;
       step;
       d_step { heir = NOBODY; queued = 0; reserved = 0; outranked = false }
       choose();
       step;
       if
       :: queued || chores -> other = NOBODY; best = 0
       :: else ->
          d_step { holding; holder = NOBODY; heir = other; queued = other != NOBODY }
#ifndef BUG_NO_RESERVATION
          if
          :: other != NOBODY -> reserved = 1
          :: other == NOBODY || best == ENTRY_LEVEL /* A young ticket may be overtaken. */
          fi;
#endif
          best = 0;
          if
          :: other != NOBODY -> ring(other); other = NOBODY
          :: else
          fi;
          break
       fi
    od
}

/* seat.hpp and seat.cpp */

inline abort() {
    entered = false;
    roll_back();
    if
    :: mine.wait != no_wait -> abandon_wait(me)
    :: else
    fi;
    outranked = true;
    release()
}

inline leave() {
    step;
    if
    :: heir == NOBODY && !queued && !chores -> holding; holder = NOBODY
    :: else -> release()
    fi
}
