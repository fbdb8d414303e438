"""The errors and the warning that the package raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class WindexError(Exception):
    """A call that cannot be carried out. The message names the cause and the mend."""


class OptionError(WindexError, ValueError, TypeError):
    """An argument is unknown, of the wrong type or out of range."""


class DataError(WindexError, ValueError):
    """The xarray object lacks something that the call needs."""


class FileError(WindexError, OSError):
    """A file cannot be read or written."""


class WindexWarning(UserWarning):
    """Something about a whole call deserves a look. Single cells use `status` instead."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, quoted and cut short."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest if quoted else "none"


def suggestion(wrong: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_lower_case = {str(name).lower(): str(name) for name in known}
    near = get_close_matches(str(wrong).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""
