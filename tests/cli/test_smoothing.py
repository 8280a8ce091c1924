"""The flags that set the smoothing, and what the summary says of the choice."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation
from simulated_files import rows

T = np.arange(600) / 100
WAVE = np.sin(2 * np.pi * 2 * T)
POSES = "t [s],x,y,z,qx,qy,qz,qw\n" + rows(
    T, WAVE, 0 * T, 0 * T, Rotation.from_rotvec(np.outer(0.1 * WAVE, [0, 0, 1])).as_quat()
)


def gains(result):
    """How much is left of the wave of 2 Hz, in the position and in the rotation."""
    table, wave = result.table[150:450], WAVE[150:450]
    return np.array([table.x, 20 * np.arcsin(table.qz * np.sign(table.qw))]) @ wave / (wave @ wave)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--cutoff", "2"], [1 / 2, 1 / 2]),
        (["--cutoff", "4Hz,1Hz"], [16 / 17, 1 / 17]),
        (["--smoothing", f"0.0,{1000 / (4 * np.pi):.4f}ms"], [1, 1 / 2]),
    ],
)
def test_a_wave_is_damped_as_by_a_fourth_order_filter(run, flags, expected):
    assert_allclose(gains(run(*flags, text=POSES)), expected, atol=0.01)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (POSES, ["--cutoff", "2", "--smoothing", "1"], "not allowed with"),
        (POSES, ["--cutoff", "0"], "not a positive rate"),
        (POSES, ["--smoothing", "1,2,3"], "more than two"),
        (POSES, ["--smoothing", "0,5"], "write 0.5 for one"),
        ("t,a\n0,1\n1,2\n", ["--cutoff", "1,2"], "only poses"),
        ("t,a\n0,1\n1,2\n", ["--cutoff", "1Hz"], "--time-unit"),
    ],
    ids=range(6),
)
def test_refusals(run, text, flags, cause):
    assert cause in run(*flags, text=text).refusal()


def test_auto_sees_through_correlated_errors_where_cross_validation_follows_them(run, rng):
    t = np.arange(3000) / 100
    errors = lfilter([0.01], [1, -0.8], rng.normal(size=len(t)))
    text = "t,a\n" + rows(t, np.sin(t) + errors)
    auto, plain = run(text=text), run("--smoothing", "cross-validation", text=text)
    assert "errors correlated" in auto.err and "errors correlated" not in plain.err
    assert np.std(auto.table.a - np.sin(t)) < 0.6 * np.std(plain.table.a - np.sin(t))


def test_a_note_that_many_series_share_is_given_once(run):
    text = "id,t,a\n" + "".join(f"s{n},{t},{(-1) ** t + n}\n" for n in range(5) for t in range(9))
    (note,) = re.findall("note: s.*", run(text=text).err)
    assert note.startswith("note: s0, s1, s2 and 2 more: the choice of smoothing")
    assert "choice" not in run("--quiet", text=text).err
