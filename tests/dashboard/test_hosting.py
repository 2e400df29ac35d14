"""Many visitors on one server: what they can hold and do, and what none can reach."""

import socket
import threading
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pyarrow as pa
import pytest
import requests
from costq_dashboard.hosting import insides
from costq_dashboard.hosting.capacity import MEGABYTE, Capacity, size_of
from costq_dashboard.hosting.session import WORKSPACES
from costq_dashboard.hosting.workspaces import Workspaces
from streamlit import net_util
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.web.server.starlette.starlette_websocket import _is_origin_allowed

from costq import InputError
from tests.dashboard.test_cohort import as_csv, clinic, upload

SMALL = Capacity(idle_minutes=1, memory=10 * MEGABYTE, per_visitor=6 * MEGABYTE, fits=1, waiting=1)


def test_two_large_downloads_that_differ_in_one_byte_stay_apart():
    insides.harden()
    storage = MemoryMediaFileStorage("/media")
    files = [b"0" * 200_000 + byte + b"0" * 2_000_000 for byte in (b"1", b"2")]
    addresses = [MediaFileManager(storage).add(own, "text/csv", "1", "a.csv") for own in files]
    served = [storage.get_file(address.rpartition("/")[2]).content for address in addresses]
    assert [one == other for one, other in zip(served, files, strict=True)] == [True, True]


def test_another_origin_is_refused_without_asking_anyone_for_our_address(monkeypatch):
    """Both ways out are mocks. The control is Streamlit's own look-up, which uses one."""
    fetch, connect = Mock(return_value=Mock(text="192.0.2.1")), Mock(side_effect=OSError)
    monkeypatch.setattr(requests, "get", fetch)
    monkeypatch.setattr(socket.socket, "connect", connect)
    unmended = {}
    exec(compile(net_util.__loader__.get_source(net_util.__name__), "", "exec"), unmended)
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, unmended[name])
    assert not _is_origin_allowed("http://other.invalid", "127.0.0.1:8501")
    assert (fetch.call_count, connect.call_count) == (1, 1)

    unmended["get_external_ip"].cache_clear()
    unmended["_internal_ip"] = None
    insides.harden()
    assert not _is_origin_allowed("http://other.invalid", "127.0.0.1:8501")
    assert _is_origin_allowed("https://ward.invalid", "ward.invalid")
    assert (fetch.call_count, connect.call_count) == (1, 1)


def test_sizes_count_shared_data_once():
    data, texts = np.zeros(MEGABYTE // 8), pa.array(["x" * 996] * 1000)
    assert size_of({"a": [data[10:], data[:5]], "b": texts}) == pytest.approx(
        2 * MEGABYTE, rel=0.01
    )


def test_one_visitor_and_all_together_are_held_to_their_memory():
    site = Workspaces(SMALL)
    one, other = site.of("one"), site.of("other")
    with site.room(one, 5 * MEGABYTE):
        one.kept["records"] = bytes(5 * MEGABYTE)
    for workspace, size, message in (
        (one, 2, "Forget"),
        (other, 7, "fewer"),
        (other, 5.5, "other"),
    ):
        with pytest.raises(InputError, match=message), site.room(workspace, size * MEGABYTE):
            pass
    site.forget("one")
    with site.room(other, 5.5 * MEGABYTE):
        assert other.held == 5.5 * MEGABYTE


def test_fits_queue_in_order_and_past_the_queue_are_refused():
    clock = Mock(return_value=0)
    site, go_on, order = Workspaces(SMALL, clock), threading.Event(), []
    first, second, third = map(site.of, "123")
    site.start_fit(first, lambda report: go_on.wait(60) and order.append(1), MEGABYTE)
    site.start_fit(second, lambda report: order.append(2), MEGABYTE)
    with pytest.raises(InputError, match="try again"):
        site.start_fit(third, lambda report: order.append(3), MEGABYTE)
    assert [site.fits.place(own.fit) for own in (first, second)] == [0, 1]

    clock.return_value = 1000
    site.sweep()
    assert site.of("2") is second  # waiting is not idling
    site.forget("2")
    assert second.fit.ended.wait(60)
    site.start_fit(third, lambda report: order.append(3), MEGABYTE)
    go_on.set()
    assert third.fit.ended.wait(60)
    assert (order, [own.reserved for own in (first, second, third)]) == ([1, 3], [0, 0, 0])


def test_refits_queue_behind_fits_and_a_visitor_has_one_set():
    site, go_on, order = Workspaces(replace(SMALL, waiting=3)), threading.Event(), []
    first, second, third = map(site.of, "123")
    site.start_fit(first, lambda report: go_on.wait(60), MEGABYTE)
    asked = []
    for own, name in ((second, "old"), (second, "new"), (second, "new"), (third, "forgotten")):
        site.start_refit(own, name, lambda report, name=name: order.append(name), MEGABYTE)
        asked += own.fits
    assert site.fits.place(asked[1]) > 0
    site.forget("3")
    go_on.set()
    assert all(fit.ended.wait(60) for fit in asked)
    assert (order, second.reserved, third.reserved) == (["new"], 0, 0)


def test_a_file_past_the_limit_is_refused_and_the_earlier_one_stays(open_page, monkeypatch):
    monkeypatch.setattr(WORKSPACES, "capacity", replace(WORKSPACES.capacity, per_visitor=MEGABYTE))
    app = (
        open_page("cohort")
        .segmented_control(key="cohort_source")
        .set_value("Upload your own")
        .run()
    )
    upload(app, as_csv(clinic()))
    for rows in (12_000, 70_000):  # too large to read, and too large to hold
        upload(app, as_csv(clinic(rows)), "large.csv")
        assert "one visitor may use 1 MB" in app.text
        assert app.workspace.draft.file.name == "clinic.csv"
    assert app.workspace.held < MEGABYTE / 2


@pytest.mark.parametrize("written", ["many", "0", "nan", "inf"])
def test_a_mistyped_limit_is_named(written):
    with pytest.raises(InputError, match=f"COSTQ_FITS is '{written}'"):
        Capacity.from_environment({"COSTQ_FITS": written})
