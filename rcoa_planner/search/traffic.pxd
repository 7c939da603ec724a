cimport cython
from libc cimport math

from rcoa_planner.scene cimport plane
from rcoa_planner.perception.forecast cimport Forecast
from rcoa_planner.scene.cursor cimport Cursor

cdef int MAX_BOXES, _MAX_PIECES, _LEFT, _RIGHT, _WAIT
cdef double _LONGEST, _BAND, _LEAST_STRETCH, _LEAST_BULK, _PERSON, _FAR


@cython.final
cdef class Traffic:
    cdef readonly int count
    cdef readonly int samples
    cdef const double[::1] times
    cdef Cursor _road
    cdef Forecast _forecast
    cdef double _length, _half_width, _margin, _s, _e, _left, _right
    cdef int[::1] track, moves, follows, nimble, side, near_count
    cdef int[:, ::1] near
    cdef double complex[::1] half_size
    cdef double complex[:, ::1] position, heading, doubt, at, extent, velocity
    cdef double[:, ::1] presence, rear, front, low, high
    cdef double[::1] surprise, bulk
    cdef double closed_from, closed_to

    @cython.locals(sample=int, order="const int[::1]", index=int)
    cpdef fill(self, Forecast forecast, Cursor road, place)
    @cython.locals(
        whole="double complex", along=double, across=double, fewer=double, half="double complex",
        columns=int, lines=int, column=int, line=int, offset="double complex"
    )
    cdef void _add(self, int track) nogil
    @cython.locals(
        position="double complex", within=double, before=double, here=double, station=int,
        after=double, box=int, sample=int
    )
    cdef void _add_standing(self, int track, double complex offset, double complex half) nogil
    @cython.locals(
        box=int, sample=int, band=double, at="double complex", position="double complex", step=int,
        moved="double complex", station=int, distance=double, velocity="double complex"
    )
    cdef void _add_moving(self, int track, double complex offset, double complex half, bint otherwise) nogil
    @cython.locals(
        along="double complex", half_s=double, half_e=double, curvature=double, stretch=double,
        bulge=double
    )
    cdef void _bound(self, int box, int sample, double complex at) nogil
    @cython.locals(
        box=int, matters=bint, sample=int, before="double complex", after="double complex",
        extent="double complex", doubt="double complex", along="double complex", low=double,
        high=double, index=int, size="double complex", bulk=double
    )
    cdef void _keep(self, int track) nogil
    @cython.locals(box=int)
    cpdef bint may_choose(self, int track)
    @cython.locals(box=int)
    cpdef ask(self, int track, int side)
    @cython.locals(e=double, half_e=double, side=int, across=double)
    cdef void close(self, int box, int sample) nogil
