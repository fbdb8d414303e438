"""Open a NetCDF file apart from any handle that the user holds on it.

HDF5 shares one state between all handles on a file. It then answers from its cache although the
file has been overwritten, and closing one handle can crash the next open of a file with strings
(HDF5 bug 5359). So a file that is held is given to the libraries as bytes, not by its name.
"""

import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from windex_xr.errors import FileError


@contextmanager
def open_netcdf(path: str, lock: Any) -> Iterator[Any]:
    import netCDF4

    # The C library is not thread-safe, and xarray may be writing the result through it.
    with lock, _bytes_if_held(path) as image, netCDF4.Dataset(path, memory=image) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield file


@contextmanager
def open_hdf5(path: str) -> Iterator[Any]:
    """Hold the NetCDF library's lock meanwhile, since the two may share one HDF5."""
    # In this order: some builds of netCDF4 fail if h5py was loaded before them.
    import netCDF4  # noqa: F401, I001
    import h5py

    with ExitStack() as stack:
        source = stack.enter_context(open(path, "rb")) if _is_held(path) else path
        yield stack.enter_context(h5py.File(source, "r"))


@contextmanager
def _bytes_if_held(path: str) -> Iterator[Any]:
    image = None
    if _is_held(path):
        with open(path, "rb") as file:
            if file.read(3) != b"CDF":  # Handles on a classic file share nothing.
                image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        yield image
    finally:
        if image is not None:
            with suppress(BufferError):  # After a failed open, netCDF4 does not let go.
                image.close()


def _is_held(path: str) -> bool:
    """Whether this process has the file open for reading."""
    if sys.platform == "win32" or not os.path.isdir("/dev/fd"):
        return False
    import fcntl

    facts, modes = os.stat(path), set()
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):  # Closed meanwhile.
            if os.path.samestat(os.fstat(descriptor), facts):
                modes.add(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE)
    if modes - {os.O_RDONLY}:
        # HDF5 locks what it writes. Python's temporary files, for one, are merely writable.
        with open(path, "rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                raise FileError(f"{path} is still open for writing. Close it first.") from None
            except OSError:  # A file system without locks.
                pass
    return os.O_RDONLY in modes
