"""`pinchwave demo`."""


def demo() -> None:
    raise NotImplementedError
