"""The asyncio client: the blocking one's calls, many tasks at once, and cancellation."""

import asyncio
import inspect
import threading

import pytest

import beeopt
import beeopt.aio
from beeopt.study import LocalService
from tests.studies import designs, results, simulate, spec


@pytest.fixture(params=["embedded", "grpc"])
def run(request):
    """Runs `scenario(client)` to its end."""
    address = request.param == "grpc" and request.getfixturevalue("shared_server").address

    async def main(scenario):
        opening = beeopt.aio.connect(address) if address else beeopt.aio.open()
        async with asyncio.timeout(60), await opening as client:
            return await scenario(client)

    return lambda scenario: asyncio.run(main(scenario))


async def simulated(params):
    await asyncio.sleep(0)
    return simulate(params)


async def cancel(task):
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task


async def until(condition):
    while not await condition():
        await asyncio.sleep(0.01)


@pytest.mark.parametrize("name", ["Client", "Study"])
def test_it_has_every_call_of_the_blocking_client(name):
    def calls(kind):
        members = {n: getattr(m, "fget", m) for n, m in vars(kind).items() if n[0] != "_"}
        return {
            n.removeprefix("is_"): [
                (p.name, p.default)
                for p in inspect.signature(m).parameters.values()
                if p.name != "executor"
            ]
            for n, m in members.items()
            if n != "worker"
        }

    assert calls(getattr(beeopt.aio, name)) == calls(getattr(beeopt, name))


def test_one_worker_gets_the_designs_of_the_blocking_client(run):
    async def scenario(client):
        study = await client.create_study(spec(budget=20))
        front = await study.optimize(simulated)
        assert await study.is_finished()
        return front, [trial async for trial in study.trials()]

    front, trials = run(scenario)
    with beeopt.open() as client:
        study = client.create_study(spec(budget=20))
        assert designs(front.trials) == designs(study.optimize(simulate).trials)
        assert designs(trials) == designs(study.trials())


def test_hundreds_of_simulations_run_at_once(run):
    async def scenario(client):
        study, all_started = await client.create_study(spec(budget=300)), asyncio.Barrier(300)

        async def together(params):
            await all_started.wait()
            return simulate(params)

        await study.optimize(together, workers=300)
        return await study.status()

    assert run(scenario).completed == 300


def test_hundreds_of_waiting_asks_hold_up_no_tell(run):
    async def scenario(client):
        holder = await client.create_study(spec(budget=1))
        held, other = await holder.ask(), await client.study("s")
        waiting = [asyncio.create_task(other.ask()) for _ in range(200)]
        await asyncio.sleep(0.1)
        assert not any(task.done() for task in waiting)
        await holder.tell(results(held))
        return await asyncio.gather(*waiting)

    assert run(scenario) == [[]] * 200


def test_a_cancelled_ask_stops_waiting(run):
    async def scenario(client):
        study = await client.create_study(spec())
        await study.pause()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(study.ask(), 0.1)
        await study.resume()
        await asyncio.sleep(0.2)
        return await study.status()

    status = run(scenario)
    assert (status.pending, status.queued) == (0, 0)


def test_what_a_cancelled_ask_got_is_given_back_before_the_client_closes(tmp_path, monkeypatch):
    asked, answer, ask = threading.Event(), threading.Event(), LocalService.ask

    def slow_ask(*arguments):
        reply = ask(*arguments)
        asked.set()
        assert answer.wait(30)
        return reply

    monkeypatch.setattr(LocalService, "ask", slow_ask)

    async def main():
        async with await beeopt.aio.open(tmp_path / "s.db") as client:
            task = asyncio.create_task((await client.create_study(spec())).ask(3))
            await asyncio.to_thread(asked.wait)
            await cancel(task)
            asyncio.get_running_loop().call_later(0.1, answer.set)

    asyncio.run(main())
    with beeopt.open(tmp_path / "s.db") as client:
        assert [trial.state for trial in client.study("s").trials()] == ["queued"] * 3


def test_a_cancelled_optimize_keeps_results_and_gives_back_the_rest(run):
    started, cleaned, four_hang = [], [], asyncio.Event()

    async def hanging(params):
        started.append(params)
        if len(started) <= 3:
            return simulate(params)
        if len(started) == 7:
            four_hang.set()
        try:
            await asyncio.Event().wait()
        finally:
            await asyncio.sleep(0.05)
            cleaned.append(params)
            raise OSError("killed")

    async def scenario(client):
        study = await client.create_study(spec(budget=7))
        task = asyncio.create_task(study.optimize(hanging, workers=4))
        await four_hang.wait()
        await cancel(task)
        assert len(cleaned) == 4

        async def given_back():
            return not (await study.status()).pending

        await until(given_back)
        return await study.status()

    status = run(scenario)
    assert (status.completed, status.failed, status.queued) == (3, 0, 4)


def test_watch_follows_a_study_to_its_end(run):
    async def scenario(client):
        study = await client.create_study(spec(budget=12))
        snapshots = study.watch(interval_seconds=0)
        assert (await anext(snapshots)).trials == []
        front = await study.optimize(simulated)
        assert [snapshot async for snapshot in snapshots][-1] == front

    run(scenario)


def test_a_cancelled_watch_leaves_no_thread_once_the_client_is_closed(run):
    async def scenario(client):
        snapshots = (await client.create_study(spec())).watch()
        await anext(snapshots)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(snapshots), 0.1)

    run(scenario)
    for thread in threading.enumerate():
        if thread.name == "beeopt-aio":
            thread.join(10)
            assert not thread.is_alive()


def test_errors_are_those_of_the_blocking_client(run):
    async def scenario(client):
        study = await client.create_study(spec(budget=3))
        with pytest.raises(beeopt.NotFoundError, match="no study named 'other'"):
            await client.study("other")
        with pytest.raises(beeopt.InvalidInputError, match="count should be"):
            await study.ask(0)
        with pytest.raises(beeopt.InvalidInputError, match="did you mean 'failed'"):
            study.trials("faild")
        with pytest.raises(beeopt.InvalidInputError, match="function should be async"):
            await study.optimize(simulate)
        status = await study.status()
        assert (status.pending, status.failed) == (0, 0)

    run(scenario)
