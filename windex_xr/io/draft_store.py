"""The Zarr store that a result is written to before it is moved into place."""

from pathlib import Path
from typing import Any

from zarr.storage import LocalStore

from windex_xr.io.atomic import remove_if_abandoned


class DraftStore(LocalStore):
    """Dask does not stop running tasks when one fails, and Zarr would make their folders again."""

    async def set(self, key: str, value: Any) -> None:
        try:
            await super().set(key, value)
        finally:
            remove_if_abandoned(self.root)

    def remove_unfinished(self) -> None:
        """A worker killed while writing a chunk leaves Zarr's temporary file beside the repeat."""
        for path in filter(Path.is_file, list(self.root.rglob("*.partial"))):
            path.unlink()
