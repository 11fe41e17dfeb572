"""The client for asyncio.

    async with await beeopt.aio.connect("127.0.0.1:50051") as client:
        study = await client.create_study("study.toml")
        front = await study.optimize(simulate, workers=100)

It has the calls, records and errors of the blocking client, which it runs in threads of its own.
"""

from beeopt.aio.client import Client, connect, open
from beeopt.aio.study import Study

__all__ = ["Client", "Study", "connect", "open"]
