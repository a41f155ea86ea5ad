from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


@asynccontextmanager
async def dashboard(stations: object, config: object, folder: object) -> AsyncIterator[None]:
    yield
