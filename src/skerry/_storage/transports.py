"""One attempt at one request, over HTTP or S3, on the sessions that fsspec keeps.

fsspec's own reads do not show the status or the headers of a reply, and without them a server that
ignores a range, or a file that changes, would pass unnoticed.
"""

from __future__ import annotations

import os
import re
import time
import zlib
from abc import ABC, abstractmethod
from email.utils import mktime_tz, parsedate_tz
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urljoin, urlsplit, urlunsplit

from skerry._errors import ArgumentError, ReadError, require
from skerry._storage.base import HEAD_BYTES

TIMEOUT = 15.0
"""Seconds to wait for a connection, or for the next byte of a reply."""
CONNECTIONS = 16
_TEMPORARY = (408, 429, 500, 502, 503, 504)
_REDIRECTS = (301, 302, 303, 307, 308)
_COMPRESSED = "gzip", "x-gzip", "deflate"
_MOST_REDIRECTS = 10


class Reply(NamedTuple):
    status: int
    body: bytes = b""
    content_range: str = ""
    etag: str = ""
    reason: str = ""
    retry_after: str = ""
    modified: str = ""

    @property
    def summary(self) -> str:
        return f"the server answered {self.status} {self.reason}".strip()

    def raise_if_temporary(self) -> None:
        if self.status in _TEMPORARY:
            raise Interrupted(self.summary, _seconds_until(self.retry_after))


class Interrupted(Exception):
    """An attempt failed in a way that the next may not. The server may have asked for a `wait`."""

    def __init__(self, message: str, wait: float = 0.0) -> None:
        super().__init__(message)
        self.wait = wait


def _seconds_until(retry_after: str) -> float:
    """A `Retry-After` header is a number of seconds or a date (RFC 9110)."""
    if re.fullmatch(r"\s*[0-9]+(\.[0-9]*)?\s*", retry_after):
        return float(retry_after)
    try:
        date = parsedate_tz(retry_after)
        return max(0.0, mktime_tz(date) - time.time()) if date else 0.0
    except (ValueError, OverflowError):
        return 0.0


class Transport(ABC):
    loop: Any
    lists = False

    @abstractmethod
    async def get(self, url: str, byte_range: str | None) -> Reply:
        """A reply of any status. If it ignores the range, only its start is read."""

    async def names(self, url: str) -> list[str] | None:
        """The names directly under a URL that ends in a slash, if they can be listed."""
        return None

    def join(self, url: str, key: str) -> str:
        return f"{url.rstrip('/')}/{key}"

    def split(self, url: str) -> tuple[str, str] | None:
        """What `join` would make a URL of, unless it names only a server or a bucket."""
        above, _, key = url.rstrip("/").rpartition("/")
        return None if above.endswith(":/") else (above, key)


def transport_for(url: str) -> Transport:
    scheme = url.partition("://")[0].lower()
    if scheme in ("http", "https"):
        return _Http()
    if scheme == "s3":
        return _S3()
    raise ArgumentError(f"{scheme}:// URLs are not supported; use https://, s3:// or a local copy")


class _Http(Transport):
    def __init__(self) -> None:
        self._aiohttp = require("aiohttp", "remote", "Reading a URL")
        fsspec = require("fsspec", "remote", "Reading a URL")
        self._system = fsspec.filesystem("http", encoded=True, client_kwargs={"trust_env": True})
        as_stored = {"trust_env": True, "auto_decompress": False}  # Part of a gzip is no gzip.
        self._for_ranges = fsspec.filesystem("http", encoded=True, client_kwargs=as_stored)
        self.loop = self._system.loop

    def join(self, url: str, key: str) -> str:
        parts = urlsplit(url)
        return urlunsplit(parts._replace(path=super().join(parts.path, quote(key))))

    def split(self, url: str) -> tuple[str, str] | None:
        parts = urlsplit(url)
        above, _, key = parts.path.rstrip("/").rpartition("/")
        return (urlunsplit(parts._replace(path=above)), unquote(key)) if key else None

    async def get(self, url: str, byte_range: str | None) -> Reply:
        aiohttp = self._aiohttp
        headers = {"Accept-Encoding": "identity"} | ({"Range": byte_range} if byte_range else {})
        timeout = aiohttp.ClientTimeout(40 * TIMEOUT, sock_connect=TIMEOUT, sock_read=TIMEOUT)
        session = await (self._for_ranges if byte_range else self._system).set_session()
        try:
            for _ in range(1 + _MOST_REDIRECTS):
                # What is escaped already stays as it is, or a signed URL would no longer be valid.
                escaped = quote(url, safe="%/:=&?~#+!$,;'@()*[]", errors="surrogateescape")
                address = self._system.encode_url(escaped)
                async with session.get(
                    address,
                    headers=headers,
                    timeout=timeout,
                    allow_redirects=False,
                ) as reply:
                    if reply.status not in _REDIRECTS or "Location" not in reply.headers:
                        return await _received(reply, byte_range)
                    url = _redirected(url, reply.headers["Location"])
        except aiohttp.ClientSSLError as error:
            raise ReadError(f"the connection is not secure: {error}") from error
        except ValueError:
            raise ReadError("the URL is not valid; check it") from None  # Its text has the URL.
        except TimeoutError as error:
            raise Interrupted("the server timed out") from error
        except aiohttp.ClientResponseError as error:  # Its text has the URL, with any secret.
            raise Interrupted(f"the reply made no sense ({type(error).__name__})") from None
        except (aiohttp.ClientError, OSError) as error:
            raise Interrupted(f"the connection failed ({error})") from error
        raise ReadError("the server redirects it without end; check the URL")


async def _received(reply: Any, byte_range: str | None) -> Reply:
    """A range is of the bytes as they are stored, even if their server labels them as gzipped."""
    if reply.status == 206 or (reply.status == 200 and not byte_range):
        body = await reply.read()
    else:
        body = b""
        while len(body) <= HEAD_BYTES and (more := await reply.content.readany()):
            body += more
        if byte_range and reply.headers.get("Content-Encoding", "").lower() in _COMPRESSED:
            body = _inflated_if_small(body)
    extent, tag, wait = (reply.headers.get(n, "") for n in ("Content-Range", "ETag", "Retry-After"))
    return Reply(
        reply.status,
        body,
        extent,
        tag,
        reply.reason or "",
        wait,
        reply.headers.get("Last-Modified", ""),
    )


def _inflated_if_small(body: bytes) -> bytes:
    """A small file that a server has compressed on the way. A larger one stays as it came."""
    try:
        inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # With the header of gzip or of zlib.
        inflated = inflater.decompress(body, HEAD_BYTES + 1)
    except zlib.error:
        return body
    return inflated if inflater.eof and not inflater.unused_data else body


def _redirected(url: str, location: str) -> str:
    """Where a redirect leads. A user name and a password go only to the server that had them."""
    before, after = urlsplit(url), urlsplit(target := urljoin(url, location))
    if after.scheme not in ("http", "https"):
        raise ValueError(after.scheme)
    if (after.scheme, after.netloc) == (before.scheme, before.netloc.rpartition("@")[2]):
        return urlunsplit(after._replace(netloc=before.netloc))
    return target


def _s3_reply(reply: Any) -> Reply:
    about, code = reply["ResponseMetadata"], reply.get("Error", {}).get("Code") or ""
    body, extent = reply.get("Body", b""), reply.get("ContentRange", "")
    wait = about.get("HTTPHeaders", {}).get("retry-after", "")
    return Reply(about["HTTPStatusCode"], body, extent, reply.get("ETag", ""), code, wait)


class _S3(Transport):
    """Signed with the usual AWS credentials if there are any, and otherwise anonymous."""

    lists = True

    def __init__(self) -> None:
        self._s3fs = require("s3fs", "remote", "Reading from S3")
        self._connect(os.environ.get("AWS_NO_SIGN_REQUEST", "").lower() in ("1", "yes", "true"))

    def _connect(self, anonymous: bool) -> None:
        endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        self._system = self._s3fs.S3FileSystem(
            config_kwargs={
                "connect_timeout": TIMEOUT,
                "read_timeout": TIMEOUT,
                "max_pool_connections": CONNECTIONS,
                "retries": {"total_max_attempts": 1},
            },
            **({"endpoint_url": endpoint} if endpoint else {}),
            **({"anon": True} if anonymous else {}),
        )
        self.loop = self._system.loop

    async def get(self, url: str, byte_range: str | None) -> Reply:
        bucket, _, key = url.partition("://")[2].partition("/")
        if not key:
            return Reply(404, reason="Not Found")
        ranged = {"Range": byte_range} if byte_range else {}
        reply = _s3_reply(await self._call("get_object", Bucket=bucket, Key=key, **ranged))
        if reply.reason == "NoSuchBucket":  # A 404 too, but it does not say that a chunk is absent.
            raise ReadError(f"the bucket {bucket} does not exist; check the URL")
        return reply

    async def names(self, url: str) -> list[str] | None:
        bucket, _, prefix = url.partition("://")[2].partition("/")
        query, keys = {"Bucket": bucket, "Prefix": prefix, "Delimiter": "/"}, []
        while "Error" not in (page := await self._call("list_objects_v2", **query)):
            keys += [entry["Key"] for entry in page.get("Contents", ())]
            keys += [entry["Prefix"] for entry in page.get("CommonPrefixes", ())]
            if not page["IsTruncated"]:
                return [key[len(prefix) :].rstrip("/") for key in keys if key != prefix]
            query["ContinuationToken"] = page["NextContinuationToken"]
        _s3_reply(page).raise_if_temporary()
        return None

    async def _call(self, method: str, **query: str) -> Any:
        import aiohttp
        from botocore import exceptions as errors

        system = self._system
        try:
            reply = await getattr(await system.set_session(), method)(**query)
            if "Body" in reply:
                async with (body := reply["Body"]):
                    reply["Body"] = await body.read()
            return reply
        except errors.ClientError as error:
            return error.response
        except (
            errors.ConnectionError,
            errors.HTTPClientError,
            errors.IncompleteReadError,
        ) as error:
            raise Interrupted(f"the connection failed ({error})") from error
        except (aiohttp.ClientError, OSError) as error:
            raise Interrupted(f"the connection failed ({error!r})") from error
        except errors.BotoCoreError as error:
            if system.anon or not isinstance(error, errors.NoCredentialsError):
                raise ReadError(str(error)) from error
        self._connect(anonymous=True)
        return await self._call(method, **query)
