"""Files and folders behind a URL. Every reply is checked, and every failure retried or raised."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from typing import Any, TypeVar

from skerry._errors import NotFoundError, ReadError
from skerry._storage.base import HEAD_BYTES, Folder, ObjectSpan, Source, Span
from skerry._storage.tally import Tally
from skerry._storage.transports import CONNECTIONS, Interrupted, Reply, transport_for

T = TypeVar("T")

PAUSES = (0.1, 0.4, 1.6)
"""Seconds before each retry."""
LONGEST_WAIT = 120
"""Seconds. If a server asks for more, the read fails at once."""
_CONTENT_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+)")
_BLOCKS_KEPT = 256
_PARTS_AT_ONCE = 4 * CONNECTIONS


class RefusedError(ReadError, PermissionError):
    """A server would not say whether something is there."""


def shown(url: str) -> str:
    """A URL without the password or the signature that it may hold."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", url)


class Client:
    """Requests to one server, counted."""

    def __init__(self, url: str) -> None:
        self.url, self.transport, self.tally = url, transport_for(url), Tally()

    def get(self, requests: Sequence[tuple[str, Span | None]]) -> list[Reply]:
        """The replies to requests that are made side by side: 200, 206, 404 or 416."""
        return self.run(self._get_all(requests))

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        future = asyncio.run_coroutine_threadsafe(work, self.transport.loop)
        try:
            return future.result()
        finally:
            future.cancel()

    async def retried(self, url: str, attempt: Callable[[], Awaitable[T]]) -> T:
        asked = 0.0
        for pause in (0, *PAUSES):
            await asyncio.sleep(max(pause, asked))
            self.tally.add(requests=1)
            try:
                return await attempt()
            except Interrupted as error:
                last, asked = error, error.wait
                if asked > LONGEST_WAIT:
                    raise ReadError(
                        f"{shown(url)} cannot be read: {error}, and asks for a wait of "
                        f"{asked:,.0f} seconds; try again then"
                    ) from error
            except ReadError as error:
                raise type(error)(f"{shown(url)} cannot be read: {error}") from error
        raise ReadError(
            f"{shown(url)} cannot be read: {last}, {1 + len(PAUSES)} times in a row; "
            "check the URL and the network, or try again later"
        ) from last

    async def _get_all(self, requests: Sequence[tuple[str, Span | None]]) -> list[Reply]:
        turns = asyncio.Semaphore(CONNECTIONS)

        async def get(url: str, span: Span | None) -> Reply:
            async with turns:
                return await self.retried(url, lambda: self._attempt(url, span))

        tasks = [asyncio.ensure_future(get(*request)) for request in requests]
        try:
            return await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    async def _attempt(self, url: str, span: Span | None) -> Reply:
        byte_range = span and f"bytes={span[0]}" + (f"-{span[1] - 1}" if span[0] >= 0 else "")
        reply = await self.transport.get(url, byte_range)
        reply.raise_if_temporary()
        if reply.status in (401, 403):
            raise RefusedError(f"{reply.summary}; check the URL and your credentials")
        if reply.status not in ((200, 206, 404, 416) if span else (200, 404)):
            raise ReadError(f"{reply.summary}; check the URL")
        if reply.status >= 400:
            return reply._replace(body=b"")
        self.tally.add(bytes_fetched=len(reply.body))
        if span and reply.status == 206:
            _check_range(reply, span)
        return reply


def _check_range(reply: Reply, span: Span) -> None:
    if not (found := _CONTENT_RANGE.fullmatch(reply.content_range)):
        raise ReadError("the server does not say which bytes it sent; download the file instead")
    first, last, size = map(int, found.groups())
    start, stop = (span[0], min(span[1], size)) if span[0] >= 0 else (max(0, size + span[0]), size)
    if (first, last + 1, len(reply.body)) != (start, stop, stop - start):
        raise Interrupted(
            f"the reply was short or misplaced ({len(reply.body):,} bytes from {first:,}, "
            f"for {stop - start:,} from {start:,})"
        )


def _ignores_ranges(name: str) -> ReadError:
    return ReadError(
        f"the server of {name} ignores Range requests, so the file cannot be read in parts; "
        "download it, or use a server that supports byte ranges"
    )


class RemoteSource(Source):
    remote = True

    def __init__(self, client: Client) -> None:
        super().__init__()
        self.name, self._client, self.tally = shown(client.url), client, client.tally
        self.url = client.url
        [reply] = client.get([(client.url, (0, HEAD_BYTES))])
        if reply.status == 404:
            raise NotFoundError(f"{self.name} does not exist (404); check the URL")
        self.head, self._version = reply.body[:HEAD_BYTES], _version(reply)
        self._ranges = reply.status == 206
        self.size = int(self._version[0]) if self._ranges else len(reply.body)
        self._blocks: dict[int, bytes] = {}

    def require(self, size: int) -> None:
        if not self._ranges and self.size > HEAD_BYTES:  # The true size is not known.
            raise _ignores_ranges(self.name)
        super().require(size)

    def read(self, start: int, stop: int) -> bytes:
        """Whole blocks are fetched and kept, as a format's parser makes many small reads."""
        self.require(stop)
        first, last = start // HEAD_BYTES, (stop - 1) // HEAD_BYTES
        if last < first:
            return b""
        blocks = {i: self._blocks.get(i) if i else self.head for i in range(first, last + 1)}
        missing = [i for i, block in blocks.items() if block is None]
        spans = [(i * HEAD_BYTES, min((i + 1) * HEAD_BYTES, self.size)) for i in missing]
        fetched = dict(zip(missing, self.read_spans(spans), strict=True))
        if len(self._blocks) > _BLOCKS_KEPT:
            self._blocks = {}
        if len(fetched) <= _BLOCKS_KEPT:
            self._blocks.update(fetched)
        data = b"".join(block or fetched[i] for i, block in blocks.items())
        return data[start - first * HEAD_BYTES : stop - first * HEAD_BYTES]

    def _fetch(self, spans: Sequence[Span]) -> list[bytes]:
        wanted = [span for span in spans if span[1] > max(span[0], len(self.head))]
        replies = self._client.get([(self._client.url, span) for span in wanted]) if wanted else []
        for reply in replies:
            if reply.status == 200:
                raise _ignores_ranges(self.name)
            if _version(reply) != self._version:
                raise ReadError(f"{self.name} changed while it was being read; open it again")
        bodies = {span: reply.body for span, reply in zip(wanted, replies, strict=True)}
        return [bodies.get(span) or self.head[span[0] : span[1]] for span in spans]


def _version(reply: Reply) -> tuple[str, str]:
    """The size and the tag of the file that a reply is part of."""
    return reply.content_range.rpartition("/")[2], reply.etag.removeprefix("W/")


class RemoteFolder(Folder):
    remote = True

    def __init__(self, client: Client) -> None:
        super().__init__()
        self.name, self._client, self.tally = shown(client.url), client, client.tally

    def names(self, directory: str) -> list[str] | None:
        client = self._client
        if not client.transport.lists:
            return None
        url = client.transport.join(client.url, directory)
        return client.run(client.retried(url, lambda: client.transport.names(url)))

    def _fetch(self, parts: Sequence[ObjectSpan]) -> Iterator[bytes | None]:
        client = self._client
        for start in range(0, len(parts), _PARTS_AT_ONCE):
            batch = parts[start : start + _PARTS_AT_ONCE]
            requests = [(client.transport.join(client.url, key), span) for key, span in batch]
            for part, reply in zip(batch, client.get(requests), strict=True):
                if part.span and reply.status == 200 and not _is_all(reply.body, part.span):
                    raise _ignores_ranges(f"{self.name}/{part.key}")
                yield None if reply.status == 404 else reply.body


def _is_all(body: bytes, span: Span) -> bool:
    """A server may answer 200 to a range that covers the whole of a small object."""
    return span[0] <= 0 and len(body) <= min(span[1] - span[0], HEAD_BYTES)
