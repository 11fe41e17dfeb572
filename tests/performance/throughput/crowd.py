"""Many workers and watchers, each on a connection of its own."""

import asyncio
import random
import time
from collections import Counter

import grpc

from beeopt.v1 import study_service_pb2 as pb
from beeopt.v1 import trial_pb2
from beeopt.v1.study_service_pb2_grpc import StudyServiceStub
from beeopt.wire.channel import CLIENT_OPTIONS
from tests.performance.throughput.workload import NAMES, zdt1


async def crowd(address, study, workers, watchers, seconds, simulation):
    """The seconds that each ask and tell took, and counts of snapshots and errors.

    A simulation sleeps for `simulation` seconds on average. No call is retried.
    """
    times, counts, rng = {"ask": [], "tell": []}, Counter(), random.Random(1)
    end = time.monotonic() + seconds

    async def timed(name, call):
        started = time.perf_counter()
        reply = await call
        times[name].append(time.perf_counter() - started)
        return reply

    async def work(stub, name):
        await asyncio.sleep(rng.uniform(0, simulation))
        while time.monotonic() < end:
            id = f"{time.time_ns():x}-{name}"
            ask = pb.AskRequest(study=study, worker=name, lease_seconds=600, request_id=id)
            [candidate] = (await timed("ask", stub.Ask(ask))).candidates
            await asyncio.sleep(rng.uniform(0.5, 1.5) * simulation)
            f1, f2 = zdt1(*(candidate.params[name] for name in NAMES))
            result = trial_pb2.Result(id=candidate.id, values={"f1": f1, "f2": f2})
            told = await timed("tell", stub.Tell(pb.TellRequest(study=study, results=[result])))
            counts["errors"] += told.receipts[0].status != trial_pb2.RECEIPT_STATUS_ACCEPTED

    async def watch(stub, name):
        async for _ in stub.WatchArchive(pb.WatchArchiveRequest(study=study)):
            counts["snapshots"] += 1

    async def connected(role, name):
        async with grpc.aio.insecure_channel(address, CLIENT_OPTIONS) as channel:
            await channel.channel_ready()
            try:
                await role(StudyServiceStub(channel), name)
            except grpc.RpcError:
                counts["errors"] += 1

    watching = [asyncio.create_task(connected(watch, "")) for _ in range(watchers)]
    await asyncio.gather(*(connected(work, f"worker-{i}") for i in range(workers)))
    for task in watching:
        task.cancel()
    await asyncio.gather(*watching, return_exceptions=True)
    return times, counts
