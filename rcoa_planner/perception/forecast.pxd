cimport cython
from libc cimport math

from rcoa_planner.scene cimport plane
from rcoa_planner.scene.cursor cimport Cursor

cdef int _STANDS, _GOES_STRAIGHT, _TURNS, _FOLLOWS_ROAD, _PREDICTED
cdef double _ALIGNED, _LANES, _WANDER, _WANDER_SHARE, _LANE_CHANGE, _LEAST_TURN, _WIDEST_TURN
cdef double _ELONGATED, _LEAST_BEND, _FOLLOWS_BEND, _LEAST_BRAKING, _FOLLOWER_REACTION
cdef double _FOLLOWER_BRAKING, _DOUBT_LASTS, _SPEED_DOUBT, _MOST_ACCELERATION, _COURSE_DOUBT
cdef double _WALKER_DOUBT, _OWN_DOUBT, _FADES_OVER, _TURN_LAG, _QUARTER_TURN, _NEVER, _MERGE_STEP
cdef double _CROSSING_LEAD
cdef double _RASH_BEND, _HEEDLESS, _FORK_STEP
cdef int _MERGE_STEPS, _FORK_STEPS


@cython.final
cdef class Forecast:
    cdef readonly object tracks
    cdef Cursor _road
    cdef int count
    cdef double _pace, _length, _half_width, _margin, _s, _e
    cdef const double complex[:] _position, _velocity, _heading
    cdef const double[:] _noise, _turn_rate, _acceleration, side
    cdef double complex[::1] half_size, _lane, _lane_velocity, _askew, _places, _headings
    cdef double[::1] _lasts, _braking, _brakes_at, _crossing, _when
    cdef int[::1] kind, follows, forks, _first_row, _last_row
    cdef double complex position, heading, doubt
    cdef double presence

    @cython.locals(
        position="double complex", at="double complex", local="double complex", speed_s=double,
        road_rate=double, beyond=double, near=bint, on_road=bint
    )
    cdef void _classify(self, int track) nogil
    @cython.locals(rate=double, least=double, turned=double, left=double)
    cdef bint _turns(self, int track, double complex local, double road_rate, bint near) nogil
    @cython.locals(wander=double, drift=double)
    cdef void _set_lane(self, int track, double complex at, double complex local) nogil
    @cython.locals(size="double complex", overlap=double, nose=double)
    cdef bint _is_follower(self, int track, double complex at, double complex local) nogil
    @cython.locals(
        size="double complex", step=int, before="double complex", travel="double complex",
        in_line=bint
    )
    cdef bint _merges_behind(self, int track, double complex at) nogil
    @cython.locals(step=int, lateral=double)
    cdef bint _bends_sharply(self, double complex at, double speed_s) nogil
    cdef bint is_compact(self, int track) nogil
    cdef bint moves(self, int track) nogil
    cdef double surprise(self, int track) nogil
    @cython.locals(kind=int)
    cdef void move(self, int track, double time) nogil
    cdef void move_otherwise(self, int track, double time) nogil
    cdef void _straight(self, int track, double time) nogil
    @cython.locals(start="double complex", velocity="double complex", travel=double, braked=double)
    cdef void _along_lane(self, int track, double time, double braking) nogil
    @cython.locals(rate=double, turning=double, rotation="double complex", moved="double complex")
    cdef void _through_turn(self, int track, double time) nogil
    @cython.locals(
        early=int, late=int, middle=int, share=double, step="double complex",
        heading="double complex", guessed=double
    )
    cdef void _along_prediction(self, int track, double time) nogil
    @cython.locals(kind=int, speed=double, along=double, across=double)
    cdef void widen(self, int track, double time) nogil
    @cython.locals(
        points="const double complex[:]", instants="const double[:]",
        positions="double complex[:, ::1]", headings="double complex[:, ::1]", found=int, track=int,
        least=double, column=int, step=double
    )
    cpdef footprints(self, path, times, double within)
