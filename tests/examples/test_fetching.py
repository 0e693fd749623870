import hashlib
import http.server
import threading

import pytest

from xdas_register.examples._field import _fetch


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Length", "4")
        self.end_headers()
        self.wfile.write({"/good": b"data", "/wrong": b"junk", "/dropped": b"da"}[self.path])


def test_download_cache_hash_and_drop(tmp_path, monkeypatch):
    monkeypatch.setenv("XDAS_REGISTER_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    registry, digest = tmp_path / "registry.txt", hashlib.sha256(b"data").hexdigest()
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        registry.write_text(
            "".join(
                f"{n} sha256:{digest} http://127.0.0.1:{server.server_port}/{n}\n" for n in ("good", "wrong", "dropped")
            )
        )
        assert _fetch("good", registry).read_bytes() == b"data"
        with pytest.raises(ValueError, match="SHA-256"):
            _fetch("wrong", registry)
        with pytest.raises(OSError, match="save it as"):
            _fetch("dropped", registry)
        server.shutdown()
    assert list((tmp_path / "cache").iterdir()) == [_fetch("good", registry)]
