import asyncio
from collections.abc import Awaitable
from typing import TypeVar

Result = TypeVar("Result")


async def within(work: Awaitable[Result], limit_s: float | None) -> Result:
    """In place of `asyncio.wait_for`, which in Python 3.11 loses a cancellation that comes just as the work ends."""
    async with asyncio.timeout(limit_s):
        return await work
