import http.client
import os
import socket
from urllib.parse import urlsplit

import pytest

import shoofly
from tests.app.driver import served

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


def ask(url, path, headers=(), body=None):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    form = {"Content-Type": "application/x-www-form-urlencoded"} if body else {}
    connection.request("POST" if body else "GET", path, body, {**form, **dict(headers)})
    response = connection.getresponse()
    connection.close()
    return response


def test_an_address_that_others_can_reach_needs_a_password():
    with pytest.raises(shoofly.InputError, match="needs a password"):
        shoofly.serve(host="0.0.0.0", browser=False)


def test_a_port_in_use_is_explained():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(shoofly.InputError, match="another --port"),
    ):
        shoofly.serve(host="127.0.0.1", port=taken.getsockname()[1], browser=False)


def test_other_origins_and_other_host_names_are_refused(app):
    page = ask(app, "/")
    assert (page.status, page.getheader("X-Frame-Options")) == (200, "DENY")
    assert ask(app, "/ws", HANDSHAKE | {"Origin": app.rstrip("/")}).status == 101
    for origin in ("http://elsewhere.invalid", "http://localhost:1", "null"):
        assert ask(app, "/ws", HANDSHAKE | {"Origin": origin}).status == 403
    assert (
        ask(app, "/autoload.js?bokeh-autoload-element=1", {"Origin": "http://elsewhere.invalid"}).status
        == 403
    )
    assert ask(app, "/", {"Host": "elsewhere.invalid"}).status == 403


def test_with_a_password_nothing_opens_without_it():
    with served(env=os.environ | {"SHOOFLY_PASSWORD": "open sesame"}) as url:
        assert ask(url, "/").getheader("Location").startswith("./login")
        assert ask(url, "/", {"Cookie": "shoofly=yes"}).status == 302
        assert ask(url, "/ws", HANDSHAKE).status == 403
        assert ask(url, "/login", body="password=guess").status == 401
        cookie = ask(url, "/login", body="password=open+sesame").getheader("Set-Cookie").partition(";")[0]
        assert ask(url, "/", {"Cookie": cookie}).status == 200
        assert ask(url, "/ws", HANDSHAKE | {"Cookie": cookie}).status == 101
