"""Bad requests get one line and status 2, and no failure harms a file."""

import errno
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from simulated_files import write_bag

from pymanopt_bezier.formats import Series
from pymanopt_bezier.formats.writing import WRITERS

TRACK = "t,lat,lon\n0,1,2\n1,2,3\n"
POSES = "id,t,x,y,z,qx,qy,qz,qw\n" + "".join(f"{n},{t},0,0,0,0,0,0,1\n" for n in "ab" for t in "01")


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (TRACK + "2,x,3\n", [], "in.csv, line 4"),
        (TRACK, ["--smoothing", "soft"], "not a positive time"),
        (TRACK, ["--rate", "0"], "not a positive rate"),
        (TRACK, ["--rate", "1", "--step", "1"], "not allowed with"),
        (TRACK, ["--jobs", "0"], "--jobs"),
        (TRACK, ["--step", "6h"], "--time-unit"),
        (TRACK, ["--rate", "1e9"], "limit of 20,000,000"),
        (TRACK, ["--rate", "1e99"], "limit of 20,000,000"),
        (TRACK, ["--degree", "21"], "20"),
        (TRACK, ["--format", "nmea"], "hurdat2"),
        (TRACK, ["--at", "absent.txt"], "absent.txt: No such file"),
        (TRACK, ["-o", "out.xlsx"], ".geojson"),
        (TRACK, ["-o", "out.txt"], "holds poses"),
        (TRACK, ["-o", "out.gpx"], "needs dates"),
        (TRACK + "1e15,3,4\n", ["-o", "out.gpx", "--time-unit", "s"], "year 9999"),
        (TRACK, ["-o", "absent/out.csv"], "folder does not exist"),
        (TRACK, ["-o", "."], "not of a folder"),
        (TRACK, ["-o", "./in.csv"], "overwrite the input"),
        (TRACK, ["--save", "in.csv"], "overwrite the input"),
        (TRACK, ["-o", "a.csv", "--save", "a.csv"], "overwrite -o"),
        (TRACK, ["--plot", "plot.doc"], "png"),
        (POSES, ["-o", "out.txt"], "--id"),
        (POSES, ["-o", "out.txt", "--id", "a", "--derivatives"], "--derivatives"),
        (POSES, ["-o", "out.geojson"], "holds tracks"),
    ],
)
def test_refused_before_any_fit(run, monkeypatch, text, flags, cause):
    monkeypatch.delattr(Series, "fit")
    assert cause in run(*flags, text=text).refusal()
    assert (os.listdir(), Path("in.csv").read_text()) == (["in.csv"], text)


@pytest.mark.parametrize("given", ["bag", "bag/metadata.yaml", "bag/bag.db3"])
@pytest.mark.parametrize(
    "output", ["bag/bag.db3", "bag/metadata.yaml", "bag/bag.db3-wal", "bag/new.mcap", "alias"]
)
def test_no_part_of_a_bag_is_overwritten(run, given, output):
    write_bag(Path("bag"), "sqlite3", topics=["/pose"])
    os.link("bag/bag.db3", "alias")
    before = {path: path.read_bytes() for path in Path("bag").iterdir()}
    assert "overwrite the input" in run("fit", given, "--save", output).refusal()
    flags = "--at", given, "-o", output, "--output-format", "csv"
    assert "overwrite --at" in run(*flags, text=POSES).refusal()
    assert {path: path.read_bytes() for path in Path("bag").iterdir()} == before


def test_an_output_may_lie_beside_a_bag(run):
    write_bag(Path("bag"), "sqlite3", topics=["/pose"])
    assert run("fit", "bag", "-o", "bag/smooth.csv").status == 0


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_recognised_under_another_name(run, link):
    Path("in.csv").touch()
    link("in.csv", "alias.csv")
    assert "overwrite the input" in run("-o", "alias.csv", text=TRACK).refusal()


def test_a_bad_point_is_named_by_its_line(run):
    one = run(text="# remark\n" + TRACK + "2,95,3\n")
    assert (one.status, one.table.time.tolist()) == (0, [0, 1])
    assert "warning: in: left out 1 row (line 5): the latitude" in one.err
    assert "in.csv, line 5" in run(text="# remark\n" + TRACK + "2,95,3\n3,96,3\n").refusal()


def test_a_file_that_is_no_model(run):
    Path("model.npz").write_text(TRACK)
    assert "model.npz" in run("sample", "model.npz").refusal()


def full_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("mishap", "status", "message"),
    [
        (full_disk, 2, "out.csv: No space left"),
        (lambda: signal.raise_signal(signal.SIGINT), 130, "interrupted"),
        (lambda: signal.raise_signal(signal.SIGTERM), 130, "interrupted"),
        (lambda: signal.raise_signal(signal.SIGHUP), 130, "interrupted"),
    ],
)
def test_a_write_that_stops_half_way_leaves_the_old_file(run, monkeypatch, mishap, status, message):
    def text(curves):
        yield "half"
        mishap()

    monkeypatch.setitem(WRITERS, "csv", replace(WRITERS["csv"], text=text))
    Path("out.csv").write_text("old")
    # A test run started in the background inherits an ignored SIGINT or SIGHUP.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    hangup = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    result = run("-o", "out.csv", text=TRACK)
    signal.signal(signal.SIGINT, previous)
    signal.signal(signal.SIGHUP, hangup)
    assert (result.status, result.err.count("\n")) == (status, 1)
    assert message in result.err
    assert (sorted(os.listdir()), Path("out.csv").read_text()) == (["in.csv", "out.csv"], "old")


def test_under_nohup_the_run_goes_on(run, monkeypatch):
    def text(curves):
        signal.raise_signal(signal.SIGHUP)
        yield "whole"

    monkeypatch.setitem(WRITERS, "csv", replace(WRITERS["csv"], text=text))
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    result = run(text=TRACK)
    signal.signal(signal.SIGHUP, previous)
    assert (result.status, result.out) == (0, "whole")


# Each worker runs this as it starts, and there sends a signal to the whole command.
INTERRUPTING = """
import os, signal, sys
def interrupt():
    os.killpg(0, signal.{name})
if "popen_loky" in " ".join(sys.orig_argv):
    interrupt()
elif "resource_tracker" not in " ".join(sys.orig_argv):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    import joblib
    joblib.parallel_config(backend="{backend}")
    if "{backend}" == "multiprocessing":
        import multiprocessing.util
        multiprocessing.util.register_after_fork(joblib, lambda _: interrupt())
"""


@pytest.mark.parametrize(
    ("backend", "name"), [("loky", "SIGINT"), ("loky", "SIGHUP"), ("multiprocessing", "SIGINT")]
)
def test_a_signal_while_the_workers_start(tmp_path, backend, name):
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTING.format(backend=backend, name=name))
    command = [sys.executable, "-m", "pymanopt_bezier", "fit", "-", "--jobs", "2", "-o", "out.csv"]
    result = subprocess.run(
        command,
        input=POSES,
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
        start_new_session=True,
        timeout=120,
    )
    assert (result.returncode, result.stderr) == (130, "pymanopt-bezier: interrupted\n")
    assert not list(tmp_path.glob("*out.csv*"))


def test_in_a_pipeline_whose_reader_stops_early():
    command = [sys.executable, "-m", "pymanopt_bezier", "fit", "-", "--rate", "50000", "-q"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        process.stdin.write(TRACK)
        process.stdin.close()
        assert process.stdout.readline() == "id,time,lat,lon\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
