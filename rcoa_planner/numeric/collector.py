"""Keeps the garbage collector out of a cycle."""

import gc


class Uninterrupted:
    """A context manager that postpones garbage collection until it exits."""

    def __enter__(self) -> None:
        self._was_on = gc.isenabled()
        gc.disable()

    def __exit__(self, *_: object) -> None:
        if self._was_on:
            gc.enable()
