import os
import socket

import pytest

from connectors.systemd import Notifier


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_each_step_and_a_watchdog_that_fits_the_interval(tmp_path, monkeypatch, abstract):
    monkeypatch.chdir(tmp_path)
    name = f"apc-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", "@" * abstract + name)
    monkeypatch.setenv("WATCHDOG_USEC", "90000000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" * abstract + name)
        notifier = Notifier()
        notifier.ready(120), notifier.cycle_done("shed:\nREADY=1"), notifier.reloading(), notifier.stopping()
        heard = [systemd.recv(1000).decode().split("\n") for _ in range(4)]
    assert heard[:2] == [["READY=1", "WATCHDOG_USEC=450000000"], ["WATCHDOG=1", "STATUS=shed: READY=1"]]
    assert [heard[2][0], *heard[3]] == ["RELOADING=1", "STOPPING=1"]


def test_a_socket_that_is_full_neither_blocks_nor_floods_the_log(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        notifier = Notifier()
        for _ in range(2000):
            notifier.cycle_done("control")
    assert len(caplog.records) == 1
