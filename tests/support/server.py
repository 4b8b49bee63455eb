"""Provide a server on loopback that lists and serves a folder as HEASARC does, and fails when a test tells it to."""

import logging
import shutil
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import requests

ERROR_PAGE = b'<!DOCTYPE html><html><body><h1>Down for maintenance</h1><a href="status.html">Status</a></body></html>'


def listing(folder, path):
    """As Apache writes it, with links that sort and one that leads up."""
    names = sorted(each.name + "/" * each.is_dir() for each in folder.iterdir())
    rows = "".join(
        f'<img src="/icons/x.gif"> <a href="{name}">{name[:20]}..&gt;</a> 28-Apr-2020 9M\n' for name in names
    )
    head = f'<html><head><title>Index of {path}</title></head><body><pre><a href="?C=N;O=D">Name</a>'
    above = path.rstrip("/").rpartition("/")[0]
    return f'{head} <a href="{above}/">Parent Directory</a>\n{rows}</pre></body></html>'.encode()


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _send(self, status, body=b"", promised=None, **headers):
        self.send_response(status)
        for key, value in ({"Content-Length": promised or len(body)} | headers).items():
            self.send_header(key.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def _content(self, path):
        if service := self.server.services.get(path):
            return service(dict(parse_qsl(urlsplit(self.path).query)))
        target = self.server.root / path.lstrip("/")
        if path.endswith("/") and target.is_dir():
            return listing(target, path)
        return target.read_bytes() if target.is_file() else None

    def _answer(self, path):
        self.server.requests.append((time.monotonic(), path))
        queue = next((faults for end, faults in self.server.faults.items() if path.endswith(end) and faults), [None])
        fault, body = self.server.outage() or queue.pop(0), self._content(path)
        if isinstance(fault, int):
            self._send(fault, ERROR_PAGE, **({"Retry_After": 1} if fault == 429 else {}))
        elif isinstance(fault, bytes):
            self._send(200, fault)
        elif fault == "hang up":
            self.close_connection = True
        elif body is None:
            self._send(404, ERROR_PAGE)
        elif fault in ("cut", "stall"):
            self._send(200, body[: len(body) // 2], promised=len(body))
            self.server.closing.wait(30 * (fault == "stall"))
        elif fault == "cut unannounced":
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + body[: len(body) // 2])
        elif fault == "message":
            self._send(200, b"Try again later.", Content_Type="text/plain")
        elif fault == "silence":
            self.server.closing.wait(30)
        else:
            self._send(200, body, **({"Content_Encoding": "gzip"} if path.endswith(".gz") else {}))

    def do_GET(self):
        # A client may hang up once it has read a header.
        with suppress(ConnectionError):
            self._answer(unquote(urlsplit(self.path).path))

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.do_GET()


class ArchiveServer(ThreadingHTTPServer):
    """`faults` maps the end of a path to what its next requests get: a status, a body, or a way to break.

    `outage` gives the same for every request, or None. `services` maps a path to a function of the query.
    """

    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), _Handler)
        root.mkdir(parents=True, exist_ok=True)
        self.root, self.url = root, f"http://127.0.0.1:{self.server_port}/"
        self.faults, self.requests, self.closing = {}, [], threading.Event()
        self.outage, self.services = lambda: None, {}
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def put(self, path, content):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_bytes(content)
        return self.url + path

    def files_asked_for(self):
        return [path.rpartition("/")[2] for _, path in self.requests if not path.endswith("/")]

    def publish(self, simulated):
        """Lay out a run's simulated archives as at HEASARC."""
        ftp = self.root / "FTP"
        shutil.copytree(simulated / "gbm", ftp / "fermi/data/gbm", dirs_exist_ok=True)
        for day in simulated.glob("bat/*"):
            shutil.copytree(day / "caldb", ftp / "caldb/data/swift/bat/bcf", dirs_exist_ok=True)
            if (day / "obs").exists():
                shutil.copytree(day / "obs", ftp / "swift/data/obs", dirs_exist_ok=True)
        return self.url + "FTP/"


@contextmanager
def bucket_of(folder, name="mirror"):
    """A real S3 server on loopback, with a public copy of a folder. Yields its address."""
    import boto3
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        endpoint = "http://{}:{}".format(*server.get_host_and_port())
        owner = boto3.client(
            "s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="owner", aws_secret_access_key="owner"
        )
        owner.create_bucket(Bucket=name, ACL="public-read")
        for path in filter(Path.is_file, folder.rglob("*")):
            owner.put_object(Bucket=name, Key=str(path.relative_to(folder)), Body=path.read_bytes(), ACL="public-read")
        yield endpoint
    finally:
        requests.post(f"{endpoint}/moto-api/reset", timeout=10)
        server.stop()
