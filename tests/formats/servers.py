"""An HTTP server on loopback that honours ranges, and can be told to misbehave."""

import re
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit


class Server(ThreadingHTTPServer):
    """`fault(path, byte_range)` may give a status, "drop", "cut", "short", "stall" or "whole".

    A status may come in a pair with headers. `headers(path)` gives those of a file.
    """

    request_queue_size = 128

    def __init__(self, root, delay):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.root, self.delay = root, delay
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.fault = lambda path, byte_range: None
        self.requests, self.sent = [], []
        self.headers = lambda path: {"ETag": f'"{path.stat().st_mtime_ns}"'}

    def handle_error(self, request, client_address):
        """A client may hang up in the middle of a reply."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def do_GET(self):
        server, byte_range = self.server, self.headers["Range"]
        server.requests.append(self.path)
        time.sleep(server.delay)
        name = unquote(urlsplit(self.path).path).lstrip("/")
        path, fault = server.root / name, server.fault(name, byte_range)
        if fault in ("drop", "stall"):
            time.sleep(0.5 * (fault == "stall"))
            self.close_connection = True
        elif isinstance(fault, int):
            self._reply(fault, b"<html>No.</html>")
        elif isinstance(fault, tuple):
            self._reply(fault[0], b"", fault[1])
        elif path.is_dir():
            self._reply(200, b"<!DOCTYPE html><html>A folder.</html>")
        elif not path.is_file():
            self._reply(404, b"<html>Not found.</html>")
        else:
            self._file(path, None if fault == "whole" else byte_range, fault)

    def _file(self, path, byte_range, fault):
        size = path.stat().st_size
        headers, start, stop = self.server.headers(path), 0, size
        if byte_range:
            first, last = re.fullmatch(r"bytes=(\d*)-(\d*)", byte_range).groups()
            start = int(first) if first else max(0, size - int(last))
            stop = min(int(last) + 1, size) if first and last else size
            if start >= size:
                return self._reply(416, b"")
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
        with path.open("rb") as file:
            file.seek(start)
            body = file.read(stop - start - (fault == "short"))
        self.server.sent.append(len(body))
        return self._reply(206 if byte_range else 200, body, headers, cut=fault == "cut")

    def _reply(self, status, body, headers=(), cut=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if cut else body)
        self.close_connection = cut


@contextmanager
def serving(root, delay=0.0):
    with Server(root, delay) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
