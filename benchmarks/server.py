"""A shared server: the cache, a class of thirty, one very large user, and memory."""

import asyncio
import os
import random
import statistics
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import orjson

from benchmarks.measure import report, seconds
from tests.harness import Reply, Server

_CLASS_SECONDS = float(os.environ.get("CLASS_SECONDS", 120))
_PANELS = ("region", "curve", "limits", "eigenvalues")
_MOVES_A_SECOND = 10


@dataclass
class Log:
    verdicts: list[float] = field(default_factory=list)
    #: From the end of a drag until every panel has caught up.
    settling: list[float] = field(default_factory=list)
    requests: int = 0
    sampled: int = 0
    deferred: int = 0
    failed: int = 0


class User:
    """Asks as the page does: one request in flight for each panel, and paths during a pause."""

    def __init__(self, server: Server, seed: int, log: Log, **setting: Any) -> None:
        self.server, self.rng, self.log = server, random.Random(seed), log
        self.query = {"space": self.rng.choice(["spectral", "fem"])} | setting
        self.connections: dict[str, Any] = {}
        self.tasks: dict[str, asyncio.Task] = {}
        self.shown: dict[str, Any] = {}
        self.replies: dict[str, Any] = {}
        self.crowded_until, self.is_holding = 0.0, False

    async def post(self, panel: str, asked: dict[str, Any]) -> dict[str, Any]:
        data = self.server.request(panel, asked, self.replies.get(panel))
        head = "POST /_dash-update-component HTTP/1.1\r\nHost: localhost\r\n"
        head += f"Content-Type: application/json\r\nContent-Length: {len(data)}\r\n\r\n"
        line = panel + " more" * ("more" in asked)
        self.log.requests += 1
        try:
            if line not in self.connections or self.connections[line][0].at_eof():
                self.connections[line] = await asyncio.open_connection(
                    "127.0.0.1", self.server.port
                )
            reader, writer = self.connections[line]
            writer.write(head.encode() + data)
            headers = (await reader.readuntil(b"\r\n\r\n")).lower()
            text = await reader.readexactly(int(headers.split(b"content-length:")[1].split()[0]))
        except (OSError, asyncio.IncompleteReadError):
            self.connections.pop(line, None)
            headers = text = b""
        is_answered = b" 200 " in headers[:20]
        reply = Reply(orjson.loads(text), panel) if is_answered else {"failure": "none"}
        self.replies[panel] = reply
        self.log.failed += "failure" in reply or "lost" in reply
        if "busy" in reply:
            self.log.deferred += 1
            if "more" not in asked:
                self.crowded_until = time.monotonic() + 30
            await asyncio.sleep(self.rng.uniform(0.1, 0.9))
            return await self.post(panel, asked) if asked["query"] == self.query else reply
        return reply

    async def catch_up(self, job: str) -> None:
        while self.shown.get(job) != self.query and not self.is_holding:
            sent = self.query
            if "busy" not in await self.post(job, {"query": sent}):
                self.shown[job] = sent

    def follow(self) -> None:
        for job in _PANELS:
            self.start(job, lambda job=job: self.catch_up(job))

    async def sample(self) -> None:
        start = time.perf_counter()
        while any(self.shown.get(job) != self.query for job in _PANELS):
            await asyncio.sleep(0.05)
        self.log.settling.append(time.perf_counter() - start)
        query = self.query
        await asyncio.sleep(0.25)
        while query == self.query:
            reply = await self.post("curve", {"query": query, "more": True})
            if "busy" not in reply:
                self.log.sampled += 1
                if not reply.get("more"):
                    return

    def start(self, job: str, work: Any) -> None:
        if job not in self.tasks or self.tasks[job].done():
            self.tasks[job] = asyncio.create_task(work())

    async def work(self, duration: float) -> None:
        """Drags a slider for a second or two, looks at the result for two to four, and repeats."""
        end = time.monotonic() + duration
        await asyncio.sleep(self.rng.uniform(0, 3))
        while time.monotonic() < end:
            name, low, high = self.rng.choice(
                [("nu", -0.7, 0.7), ("c_mu", -1, 1.5), ("dt", -2.5, -0.5), ("alpha", 0.1, 0.7)]
            )
            for _ in range(round(self.rng.uniform(1, 2) * _MOVES_A_SECOND)):
                self.query = self.query | {name: f"{10 ** self.rng.uniform(low, high):.6g}"}
                start = time.perf_counter()
                await self.post("verdict", {"query": self.query})
                self.log.verdicts.append(elapsed := time.perf_counter() - start)
                self.is_holding = elapsed > 0.3 or time.monotonic() < self.crowded_until
                if not self.is_holding:
                    self.follow()
                await asyncio.sleep(max(1 / _MOVES_A_SECOND - elapsed, 0))
                if time.monotonic() > end:
                    break
            self.start("sampling", self.sample)
            await asyncio.sleep(0.05 * self.is_holding)  # The rest of the page's pause.
            self.is_holding = False
            self.follow()
            await asyncio.sleep(self.rng.uniform(2, 4))
        for task in self.tasks.values():
            task.cancel()


def _session(server: Server, users: int, duration: float, seed: int, giant: bool = False) -> Log:
    log = Log()

    async def everyone() -> None:
        people = [User(server, seed + k, log) for k in range(users)]
        people += [User(server, seed, Log(), space="fem", n_h="1023")] * giant
        if users == 1:  # One user stands for both models.
            people[0].query = {"space": "spectral"}
            asyncio.get_running_loop().call_later(
                duration / 2, lambda: people[0].query.update(space="fem")
            )
        await asyncio.gather(*(person.work(duration) for person in people))

    asyncio.run(everyone())
    return log


def _milliseconds(times: list[float], percent: float = 95) -> float:
    return 1e3 * float(np.percentile(times, percent))


def _megabytes(server: Server) -> float:
    return sum(process.memory_info().rss for process in server.family()) / 2**20


def run() -> None:
    with Server() as server:
        queries = [{"space": "fem", "n_h": 255, "c_mu": 1 + k} for k in range(12)]
        cold = [seconds(lambda query=query: server.ask("verdict", query)) for query in queries]
        warm = [seconds(lambda query=query: server.ask("verdict", query)) for query in queries * 5]
        cold, warm = (1e3 * statistics.median(times) for times in (cold, warm))
        work = "A cached verdict at N_h = 255 over HTTP, speed-up"
        report(work, f"{warm:.1f} ms, {cold:.0f} ms", cold / warm, at_least=20)

    with Server() as server:
        _session(server, 30, 8, 0)
        alone = _session(server, 1, 30, 100).verdicts
        one, before = _milliseconds(alone), _megabytes(server)
        log = _session(server, 30, _CLASS_SECONDS, 200)
        many, after = _milliseconds(log.verdicts), _megabytes(server)
        work = "30 users, 95th percentile of verdict times against one user's"
        report(work, f"{many:.1f} ms, {one:.1f} ms", many / one, at_most=5)
        median = _milliseconds(alone, 50)
        report(
            "The same against one user's median", f"{many:.1f} ms, {median:.1f} ms", many / median
        )
        counts = (
            f"{log.requests:,} requests: {len(log.verdicts):,} verdicts, "
            f"{log.sampled:,} with paths, {log.deferred:,} deferred"
        )
        report("Their failed requests", counts, log.failed, "", at_most=0)
        report(
            "Their wait for all panels after a drag, 95th percentile",
            "",
            _milliseconds(log.settling),
            " ms",
        )
        report(
            "Server memory after the class against before",
            f"{after:.0f} MB, {before:.0f} MB",
            after / before,
            at_most=1.1,
        )
        beside = _milliseconds(_session(server, 1, 30, 300, giant=True).verdicts)
        work = "Verdict times beside a user at N_h = 1023, 95th percentile against alone"
        report(work, f"{beside:.1f} ms, {one:.1f} ms", beside / one, at_most=5)
