cimport cython
from libc cimport math

from rcoa_planner.scene cimport plane
from rcoa_planner.scene.cursor cimport Cursor

cdef int SEGMENTS
cdef double _SETTLE, _SLOWING, _USABLE_BRAKING, _CALM, _HASTY, _TIGHTEST, _DAMPING, _STEEPEST
cdef double _BRAKING_TAKES, _STEERING_TELLS


@cython.final
cdef class State:
    cdef double s, e, speed, acceleration, jerk, curvature, swerve, target, limit, lag
    cdef double bend, left, right, cost
    cdef bint stands
    cdef double complex heading, centre, facing

    cdef void take(self, State other) nogil


@cython.final
cdef class Intent:
    cdef double[::1] accelerations, targets
    cdef double segment, elapsed, acceleration, target
    cdef public bint hasty

    @cython.locals(index=int)
    cpdef void take(self, Intent other)
    @cython.locals(index=int)
    cpdef void fill(self, int first, double acceleration, double target)
    @cython.locals(passed=int, index=int)
    cpdef void advance(self, double duration)
    cdef int index(self, double time) nogil
    @cython.locals(early=int, late=int, share=double)
    cdef void read(self, double start, double end) nogil


@cython.final
cdef class Motions:
    cdef Cursor road
    cdef double cruise, top, gain, ease, strongest, hardest
    cdef double _pace, _radius, _wheelbase, _lateral, _winding, _lag, _lever, _centre, _keep, _still
    cdef object _car

    @cython.locals(gear=int)
    cpdef prepare(self, Cursor road, double cruise, double top)
    @cython.locals(
        gear=int, crawl=double, steered=double, turning=double, squared=double, sliding=double,
        error=double
    )
    cpdef begin(self, State state, place, start)
    @cython.locals(distance=double, progress=double)
    cdef void advance(self, State before, State after, double duration, double acceleration, double target, bint hasty) nogil
    @cython.locals(
        speed=double, settle=double, ahead=double, stopping=double, allowed=double, urge=double,
        ceiling=double, slowing=double, new=double
    )
    cdef double _drive(self, State before, State after, double duration, double acceleration) nogil
    @cython.locals(
        stretch=double, along_road=double, left=double, right=double, speed=double, settles=double,
        wanted=double, course=double, curvature=double, braking=double, grip=double, most=double,
        winding=double, change=double, late=double, swerve=double, quarter=double,
        half_turn="double complex", middle="double complex", slip=double, travel="double complex"
    )
    cdef void _steer(self, State before, State after, double duration, double distance, double target, bint hasty) nogil
    cdef void _locate(self, State state) nogil
