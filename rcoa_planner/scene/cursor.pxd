cimport cython
from libc cimport math

cdef double LEAST_STRETCH


@cython.final
cdef class Cursor:
    cdef const double complex[::1] _position, _tangent
    cdef const double[::1] _curvature, _room_left, _room_right, _speed
    cdef double complex[::1] _stations
    cdef double _spacing, _first_station, station_gap, along
    cdef int gear, _count, station_count
    cdef bint _closed
    cdef double end, front, back, widest_left, widest_right
    cdef double complex centre, direction
    cdef double curvature, left, right

    @cython.locals(number=double, least=double, most=double)
    cdef double _number(self, double s) nogil
    cdef int _index(self, double number) nogil
    @cython.locals(number=double, index=int, tangent="double complex", turn=double)
    cdef void seek(self, double s) nogil
    cdef double speed_at(self, double s) nogil
    cdef double stretch(self, double e) nogil
    cdef double complex point(self, double e) nogil
    @cython.locals(_=int, local="double complex", advance=double)
    cdef double complex project(self, double complex point, double s) nogil
    @cython.locals(number=int)
    cpdef survey(self, double start, double end, double gap)
    cdef double station(self, int number) nogil
    @cython.locals(apart="double complex")
    cdef double squared_distance(self, double complex point, int number) nogil
    @cython.locals(found=int, least=double, number=int, squared=double)
    cdef int nearest(self, double complex point) nogil
