from contextlib import asynccontextmanager


@asynccontextmanager
async def dashboard(stations, config, folder):
    yield
