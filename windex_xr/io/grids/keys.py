"""The part of a stored variable that a read asks for."""

Key = tuple[int | slice, ...]


def spans_of(key: Key, shape: tuple[int, ...]) -> tuple[list[range], list[int]]:
    """The positions along each dimension, and the result's shape, which lacks those of integers."""
    picked = [range(size)[part] for size, part in zip(shape, key, strict=True)]
    spans = [own if isinstance(own, range) else range(own, own + 1) for own in picked]
    return spans, [len(own) for own in picked if isinstance(own, range)]
