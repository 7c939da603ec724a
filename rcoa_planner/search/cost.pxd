cimport cython
from libc cimport math

from rcoa_planner.scene cimport plane
from rcoa_planner.search.motions cimport Motions, State
from rcoa_planner.search.traffic cimport Traffic

cdef double _PATIENCE, _FORESIGHT, _STOPS, _LONG_STOP, _NIMBLE, _LONGEST_STRIDE, _REFLEX, _LEAST_CERTAINTY, _SPEEDING, _OFFSET, _TARGET, _BRAKING, _EXERTION, _JERK
cdef double _SWERVING, _CALM_SWERVE, _EDGE, _OFF_ROAD, _HEADWAY, _CANNOT_STOP, _REACTION, _STEERING_ROOM
cdef double _WRONG_SIDE, _DRIVING_INTO, _BEING_HIT, _HARM_SPEED, _BEHIND, _STARTING, _CLOSE_CALL, _TOUCHING, _INSIDE
cdef double _STRANDED, _STANDING_DOUBT, _MOST_RESTART, _RETURN_GAP, _FAR, _MOVING_OFF
cdef int _QUEUE_PASSES


@cython.final
cdef class Cost:
    cdef Motions _motions
    cdef Traffic _traffic
    cdef double _pace, _length, _half_width, _margin, _time_gap, _standoff, _still, _creep, _reaction
    cdef double _front, _back, _outside, _gentleness, _calm, _haste
    cdef double complex _half_size
    cdef double[::1] _worth, _certainty, _urgency, _scale, burden
    cdef double _gap, _closeness
    cdef readonly double from_traffic
    cdef bint touched, blaming
    cdef readonly int touching
    cdef long work

    @cython.locals(stop=double, sample=int, fading=double, box=int)
    cpdef prepare(self, State start)
    @cython.locals(duration=double, ride=double, obstacles=double)
    cdef double over(self, State before, State after, int sample) nogil
    @cython.locals(stranded=double)
    cdef double at_end(self, State state) nogil
    cdef double _delay(self, State before, State after) nogil
    @cython.locals(cruise=double)
    cdef double _speeding(self, State state) nogil
    cdef double _offset(self, State state) nogil
    @cython.locals(
        gain=double, ease=double, along=double, jerk=double, exertion=double, across=double,
        lengthwise=double
    )
    cdef double _comfort(self, State before, State state) nogil
    @cython.locals(excess=double, near=double)
    cdef double _edges(self, State state) nogil
    cdef double _starting(self, State before, State after) nogil
    @cython.locals(apart="double complex", front=double)
    cdef double _fault(self, State state, int box, int sample) nogil
    @cython.locals(time=double)
    cdef double _stride(self, double speed) nogil
    @cython.locals(keep=double, swing=double, nose=double, tail=double, left=double, right=double)
    cdef double _excess(self, State state) nogil
    @cython.locals(
        sway=double, margin=double, low=double, high=double, slack=double, rear=double,
        front=double, sight=double, total=double, headway=double, index=int, box=int, own=double,
        ahead=double
    )
    cdef double _obstacles(self, State before, State after, int sample) nogil
    @cython.locals(hardest=double, closing=double, reacting=double)
    cdef double _stopping_gap(self, double speed, double lead, double share) nogil
    @cython.locals(nose=double, depth=double)
    cdef double _in_line(self, State state, int box, int sample) nogil
    @cython.locals(
        at="double complex", velocity="double complex", in_line=double, gap=double, crossing=double,
        stays=double, lead=double, wanted=double, short=double, needed=double, late=double
    )
    cdef double _headway(self, State state, int box, int sample) nogil
    @cython.locals(at="double complex", extent="double complex", speed=double)
    cdef double _wrong_side(self, State before, State state, int box, int sample) nogil
    @cython.locals(
        touching=double, depth=double, closeness=double, share=double, speed=double, unit=double,
        driving=double, relative=double, hit=double
    )
    cdef double _harm(self, State before, State after, int box, int sample) nogil
    @cython.locals(
        start="double complex", end="double complex", own="double complex", other="double complex",
        middle="double complex", travel="double complex", size="double complex",
        doubt="double complex", margin=double, axis="double complex", number=int, gap=double
    )
    cdef void _measure(self, State before, State after, int box, int early, int late) nogil
    @cython.locals(velocity="double complex")
    cdef bint _stays(self, int box, int sample) nogil
    @cython.locals(from_rest=double)
    cdef double _restart(self, State state) nogil
    @cython.locals(
        last=int, aside=double, clear=double, queue_speed=double, gap=double, _=int, reached=double,
        index=int, box=int, at="double complex", extent="double complex", speed=double,
        takes=double, worst=double, ahead=double, closing=double, blocks=double
    )
    cdef double _stranded(self, State state) nogil
