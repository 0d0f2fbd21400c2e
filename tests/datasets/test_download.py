"""Downloads, against a server on the loopback interface that stands in for every publisher."""

import json
import os
import socket
import threading
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from time import monotonic
from types import SimpleNamespace

import pytest

from vollab import datasets
from vollab.datasets import _addresses, _catalog, _transfer

WORKBOOK = "PET_PRI_SPT_S1_D.xls"
FRED = ["DCOILWTICO.csv", "DCOILBRENTEU.csv", "DGASNYH.csv", "DHOILNYH.csv"]
ERROR_PAGE = b"<!DOCTYPE html><html>Please try later</html>\n"


class Handler(BaseHTTPRequestHandler):
    """Serves ``server.files``, after any answers queued in ``server.faults``."""

    def do_GET(self):
        name = self.path.lstrip("/")
        self.server.asked.append(name)
        self.server.agent = self.headers["User-Agent"]
        if self.server.faults[name]:
            self.answer(*self.server.faults[name].pop(0))
        elif name in self.server.files:
            self.answer(200, self.server.files[name])
        else:
            self.answer(404, ERROR_PAGE)

    def answer(self, status, body=b"", headers=None):
        if status is None:
            self.server.finished.wait(5)
            return
        self.send_response(status)
        for key, value in ({"Content-Length": len(body)} if headers is None else headers).items():
            self.send_header(key, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked, server.waits = {}, defaultdict(list), [], []
        server.finished = threading.Event()
        monkeypatch.setenv("VOLLAB_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("VOLLAB_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("no_proxy", "*")
        clock = SimpleNamespace(sleep=server.waits.append, monotonic=monotonic)
        monkeypatch.setattr(_transfer, "time", clock)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def fred_file(name, days=3):
    rows = [f"2020-01-0{day},{'.' if day == 1 else 60.5 + day}" for day in range(1, days + 1)]
    return "\n".join([f"observation_date,{name[:-4]}", *rows, ""]).encode()


@pytest.fixture
def fred(server):
    server.files |= {name: fred_file(name) for name in FRED}


def folder_contents():
    return {path.name: path.read_bytes() for path in datasets.data_folder().iterdir()}


def test_no_name_gets_the_small_sets_once(server, shared):
    server.files = {path.name: path.read_bytes() for path in (shared / "data").iterdir()}
    paths = datasets.download()
    assert folder_contents() == {path.name: server.files[path.name] for path in paths}
    states = datasets.catalog()["state"]
    assert set(states.index[states == "absent"]) == {"wti-1min", "wikipedia-attention"}
    assert datasets.download() == paths
    assert len(server.asked) == 4


def test_a_bundled_set_needs_nothing(server):
    assert datasets.download("wti-spot") == server.asked == []


@pytest.mark.parametrize("answer", [(404, ERROR_PAGE), (200, ERROR_PAGE)])
def test_fred_stands_in_for_the_eia(server, fred, answer):
    server.faults[WORKBOOK] = [answer]
    datasets.download("eia-spot")
    assert sorted(folder_contents()) == sorted(FRED)
    prices = datasets.load("eia-spot")
    assert list(prices.columns) == ["WTI", "Brent", "Gasoline", "Heating oil"]
    assert list(prices["Brent"]) == [62.5, 63.5]


def test_a_cut_off_workbook_leaves_the_good_one(server, fred, shared):
    server.files[WORKBOOK] = whole = (shared / "data" / WORKBOOK).read_bytes()
    datasets.download("eia-spot")
    server.files[WORKBOOK] = whole[: len(whole) // 2]
    with pytest.raises(datasets.DownloadError, match="something else"):
        datasets.download("eia-spot", refresh=True)
    assert folder_contents() == {WORKBOOK: whole}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, ERROR_PAGE), "web page"),
        ((200, b""), "empty"),
        ((200, fred_file(FRED[1])), "lacks the series"),
        ((200, fred_file(FRED[0], days=2)), "ends earlier"),
        ((200, fred_file(FRED[0]), {"Content-Length": 9999}), "cut off"),
        ((200, fred_file(FRED[0])[:-4], {}), "cut off"),
        ((206, fred_file(FRED[0])), "206"),
        ((500, ERROR_PAGE), "500"),
        ((None,), "timed out"),
    ],
)
def test_a_bad_answer_never_replaces_a_good_file(server, fred, monkeypatch, answer, message):
    datasets.download("eia-spot")
    before = folder_contents()
    if message == "timed out":
        monkeypatch.setattr(_transfer, "SILENCE_SECONDS", 0.3)
    server.faults[FRED[0]] = [answer] * 5
    with pytest.raises(datasets.DownloadError, match=message):
        datasets.download("eia-spot", refresh=True)
    assert folder_contents() == before
    assert len(server.faults[FRED[0]]) >= 2


def test_refresh_brings_a_set_up_to_date(server, fred):
    datasets.download("eia-spot")
    server.files[FRED[0]] = fred_file(FRED[0], days=6)
    datasets.download("eia-spot", refresh=True)
    assert datasets.load("eia-spot").index[-1].day == 6


def test_a_damaged_file_is_replaced(server, fred):
    datasets.download("eia-spot")
    (datasets.data_folder() / FRED[2]).write_bytes(ERROR_PAGE)
    datasets.download("eia-spot")
    assert folder_contents()[FRED[2]] == fred_file(FRED[2])
    assert [server.asked.count(name) for name in FRED] == [1, 1, 2, 1]


def test_a_wrong_checksum_is_refused(server):
    server.files["USOIL_5m.csv"] = b"time,open,high,low,close\n2026-01-04,1.5,1.5,1.5,1.5\n"
    with pytest.raises(datasets.DownloadError, match="checksum"):
        datasets.download("wti-5min")
    assert folder_contents() == {}


def test_an_oversized_answer_is_abandoned(server, fred, monkeypatch):
    monkeypatch.setattr(_transfer, "MAX_BYTES", 20)
    with pytest.raises(datasets.DownloadError, match="larger"):
        datasets.download("eia-spot")


def test_retries_wait_as_long_as_the_server_asks(server, fred):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=50), usegmt=True)
    server.faults[FRED[0]] = [(429, b"", {"Retry-After": wait}) for wait in (7, later)]
    datasets.download("eia-spot")
    assert server.waits[0] == 7 and 30 < server.waits[1] <= 50


def test_a_long_wait_is_reported_instead(server):
    server.faults["USOIL_5m.csv"] = [(429, b"", {"Retry-After": 3600})]
    with pytest.raises(datasets.DownloadError, match="429.*3600 s"):
        datasets.download("wti-5min")
    assert server.waits == []


def test_offline_says_at_once_where_to_put_the_file(server, monkeypatch):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("VOLLAB_MIRROR", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        with pytest.raises(datasets.DownloadError, match="offline") as caught:
            datasets.download()
    assert str(datasets.data_folder() / WORKBOOK) in str(caught.value)
    assert "\n" not in str(caught.value) and server.waits == []


def test_monthly_files_resume(server, monkeypatch):
    assert len(_addresses.WTI_MONTHS) == 185
    assert _addresses.WTI_MONTHS[-1].url.endswith("/WTICO_USD/2020/oanda-WTICO_USD-2020-5.csv")
    months = _addresses.WTI_MONTHS[:12]
    (edition,) = _catalog.EDITIONS["wti-1min"]
    monkeypatch.setitem(_catalog.EDITIONS, "wti-1min", (replace(edition, files=months),))
    for month, file in enumerate(months, 1):
        rows = [f"2005-{month:02}-03 23:0{minute}:00,42.5,43.5,41.5,42.25,3\n" for minute in (0, 2)]
        server.files[file.name] = "".join(["time,close,high,low,open,volume\n", *rows]).encode()
    server.faults[months[7].name] = [(404, ERROR_PAGE)]
    with pytest.raises(datasets.DownloadError, match="2005-8.csv.*4 other"):
        datasets.download("wti-1min")
    assert datasets.catalog().loc["wti-1min", "state"] == "partial"
    datasets.download("wti-1min")
    assert len(server.asked) == 13
    bars = datasets.load("wti-1min")
    assert len(bars) == 24 and str(bars.index.tz) == "UTC"
    assert bars.iloc[0].to_dict() == {"open": 42.25, "high": 43.5, "low": 41.5, "close": 42.5}


def test_wikipedia_views(server):
    for rank, file in enumerate(_addresses.WIKIPEDIA_ARTICLES.values()):
        days = (1, 3) if rank == 0 else (1, 2, 3, 4)
        items = [{"timestamp": f"2015070{day}00", "views": 10 * day} for day in days]
        server.files[file.name] = json.dumps({"items": items}).encode()
    datasets.download("wikipedia-attention", progress=False)
    views = datasets.load("wikipedia-attention")
    assert views.shape == (3, 20)
    assert list(views["Price of oil"]) == [10, 0, 30] and list(views["OPEC"]) == [10, 20, 30]
    assert server.agent.startswith("vollab/")


def test_a_read_only_folder_serves_what_it_has(server, fred, monkeypatch):
    datasets.download("eia-spot")

    # Permissions do not bind the root user, under whom tests often run.
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    assert len(datasets.download("eia-spot")) == 4
    with pytest.raises(datasets.DownloadError, match="Permission denied.*VOLLAB_DATA"):
        datasets.download("wti-5min")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_a_class_can_read_the_files(server, fred):
    datasets.data_folder().mkdir()
    datasets.data_folder().chmod(0o755)
    assert {path.stat().st_mode & 0o777 for path in datasets.download("eia-spot")} == {0o644}


def test_the_mirror_replaces_the_published_address(monkeypatch):
    monkeypatch.setenv("VOLLAB_MIRROR", "/some/folder")
    with pytest.raises(ValueError, match="VOLLAB_MIRROR"):
        _transfer.address(_addresses.EIA_WORKBOOK)
    monkeypatch.delenv("VOLLAB_MIRROR")
    assert _transfer.address(_addresses.EIA_WORKBOOK) == _addresses.EIA_WORKBOOK.url
