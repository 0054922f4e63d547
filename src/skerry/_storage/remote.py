"""Files and folders behind a URL. Every reply is checked, and every failure retried or raised."""

from __future__ import annotations

import asyncio
import copy
import re
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Sequence
from concurrent.futures import wait
from typing import Any, TypeVar

from skerry import _interrupts
from skerry._errors import NotFoundError, ReadError, public_cause
from skerry._secrets import public_name
from skerry._storage.base import HEAD_BYTES, Folder, ObjectSpan, Source, Span, changed
from skerry._storage.tally import Tally
from skerry._storage.transports import CONNECTIONS, Interrupted, Reply, transport_for

T = TypeVar("T")

PAUSES = (0.1, 0.4, 1.6)
"""Seconds before each retry."""
LONGEST_WAIT = 120
"""Seconds. If a server asks for more, the read fails at once."""
_CONTENT_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+)")
_PATIENCE = 0.25  # Seconds between looks for a signal that is being held.
_NO_SUFFIXES = 400, 501
_BLOCKS_KEPT = 256
_PARTS_AT_ONCE = 4 * CONNECTIONS


class RefusedError(ReadError, PermissionError):
    """A server would not say whether something is there."""


class Client:
    """Requests to one server, counted."""

    def __init__(self, url: str) -> None:
        self.url, self.transport, self.tally = url, transport_for(url), Tally()

    def get(self, requests: Sequence[tuple[str, Span | None]]) -> list[Reply]:
        """The replies to requests that are made side by side: 200, 206, 404 or 416.

        A server that refuses a span from the end is taken to have answered 416.
        """
        return self.run(self._get_all(requests))

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        future = asyncio.run_coroutine_threadsafe(work, self.transport.loop)
        try:
            while not wait([future], _PATIENCE).done:
                _interrupts.checkpoint()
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
                        f"{public_name(url)} cannot be read: {error}, and asks for a wait of "
                        f"{asked:,.0f} seconds; try again then"
                    ) from public_cause(error)
            except ReadError as error:
                raise type(error)(f"{public_name(url)} cannot be read: {error}") from public_cause(
                    error
                )
        raise ReadError(
            f"{public_name(url)} cannot be read: {last}, {1 + len(PAUSES)} times in a row; "
            "check the URL and the network, or try again later"
        ) from public_cause(last)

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
        if span and span[0] < 0 and reply.status in _NO_SUFFIXES:
            return Reply(416)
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
        self.name, self._client, self.tally = public_name(client.url), client, client.tally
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
                raise changed(self.name)
        bodies = {span: reply.body for span, reply in zip(wanted, replies, strict=True)}
        return [bodies.get(span) or self.head[span[0] : span[1]] for span in spans]


def _version(reply: Reply) -> tuple[str, str]:
    """The size of the file that a reply is all or part of, and its tag, or else its date."""
    size = str(len(reply.body)) if reply.status == 200 else reply.content_range.rpartition("/")[2]
    return size, reply.etag.removeprefix("W/") or reply.modified


class RemoteFolder(Folder):
    remote = True

    def __init__(self, client: Client) -> None:
        super().__init__()
        self.name, self._client, self.tally = public_name(client.url), client, client.tally
        self._takes_suffixes = True

    def parent(self) -> tuple[Folder, str] | None:
        if (above := self._client.transport.split(self._client.url)) is None:
            return None
        client = copy.copy(self._client)
        client.url, name = above
        return RemoteFolder(client), name

    def names(self, directory: str) -> list[str] | None:
        client = self._client
        if not client.transport.lists:
            return None
        url = client.transport.join(client.url, directory)
        return client.run(client.retried(url, lambda: client.transport.names(url)))

    def _fetch(self, parts: Sequence[ObjectSpan]) -> Iterator[bytes | None]:
        for start in range(0, len(parts), _PARTS_AT_ONCE):
            batch = parts[start : start + _PARTS_AT_ONCE]
            for (key, span), reply in zip(batch, self._replies(batch), strict=True):
                if span and reply.status == 200 and len(reply.body) > HEAD_BYTES:
                    raise _ignores_ranges(f"{self.name}/{key}")
                if span and reply.status < 400:
                    self._require_version(key, _version(reply))
                if span and reply.status == 200:  # It is all of a small object.
                    yield reply.body[span[0] : span[1] or None]
                else:
                    yield None if reply.status == 404 else reply.body

    def _replies(self, parts: Sequence[ObjectSpan]) -> list[Reply]:
        """Some servers take ranges, but none from the end. They are first asked for the size."""
        suffixes = {i: span[0] for i, (_, span) in enumerate(parts) if span and span[0] < 0}
        if self._takes_suffixes:
            replies = self._get(parts)
            if not any(_is_refusal(replies[i]) for i in suffixes):
                return replies
            self._takes_suffixes = False
        replies = self._get(
            [p._replace(span=(0, 1)) if i in suffixes else p for i, p in enumerate(parts)]
        )
        sizes = {i: int(_version(replies[i])[0]) for i in suffixes if replies[i].status == 206}
        ends = [parts[i]._replace(span=(max(0, n + suffixes[i]), n)) for i, n in sizes.items()]
        for i, reply in zip(sizes, self._get(ends), strict=True):
            self._require_version(parts[i].key, _version(replies[i]))
            replies[i] = reply
        return replies

    def _get(self, parts: Sequence[ObjectSpan]) -> list[Reply]:
        client = self._client
        return client.get([(client.transport.join(client.url, key), span) for key, span in parts])


def _is_refusal(reply: Reply) -> bool:
    """Whether a request for a span was answered with neither that nor all of a small object."""
    return reply.status == 416 or (reply.status == 200 and len(reply.body) > HEAD_BYTES)
