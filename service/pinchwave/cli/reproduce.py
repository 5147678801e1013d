"""`pinchwave reproduce`."""


def reproduce() -> None:
    raise NotImplementedError
