"""The curve does not depend on how its times are written."""

import datetime

import numpy as np
import pandas as pd
import pytest
from motions import about_z, apart, jitter, tumble

import pymanopt_bezier as pb

START = np.datetime64("2024-03-31T00:59:57", "ns")
NANOSECONDS = np.cumsum(np.random.default_rng(0).integers(15, 25, 400)) * 10**6

SPELLINGS = {
    "unix seconds": (lambda ns: 1.7e9 + ns / 1e9, {}, 1),
    "milliseconds": (lambda ns: ns / 1e6, {}, 1e3),
    "centuries": (lambda ns: ns / 3.2e18, {}, 1 / 3.2e9),
    "int64": (lambda ns: 1_700_000_000_000_000_000 + ns, {}, 1e9),
    "int64 with a unit": (lambda ns: 1_700_000_000_000_000_000 + ns, {"time_unit": "ns"}, 1),
    "uint32": (lambda ns: (ns // 10**6).astype(np.uint32), {"time_unit": "ms"}, 1),
    "datetime64": (lambda ns: START + ns, {}, 1),
    "datetime64 in ms": (lambda ns: (START + ns).astype("M8[ms]"), {}, 1),
    "timedelta64": (lambda ns: ns.astype("m8[ns]"), {}, 1),
    "datetime": (lambda ns: (START + ns).astype("M8[us]").tolist(), {}, 1),
    "pandas index": (lambda ns: pd.DatetimeIndex(START + ns), {}, 1),
    "pandas timestamps": (lambda ns: list(pd.DatetimeIndex(START + ns)), {}, 1),
    "pandas integers": (lambda ns: pd.Series(2**62 + ns, dtype="Int64"), {}, 1e9),
    "across a change of clocks": (
        lambda ns: pd.Series(START + ns).dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"),
        {},
        1,
    ),
}


@pytest.fixture(scope="module")
def reference():
    rotations = jitter(tumble(NANOSECONDS / 1e9), 1, np.random.default_rng(1))
    return rotations, pb.fit_rotations(NANOSECONDS / 1e9, rotations)


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_of_time_gives_the_same_curve(name, reference):
    (spell, options, per_second), (rotations, expected) = SPELLINGS[name], reference
    curve = pb.fit_rotations(spell(NANOSECONDS), rotations, **options)
    between = NANOSECONDS[:-1] + 7 * 10**6
    assert apart(curve(spell(between)), expected(between / 1e9)).max() < 1e-4
    assert curve.report.smoothing == pytest.approx(expected.report.smoothing * per_second, rel=1e-4)
    np.testing.assert_allclose(
        curve.angular_velocity(spell(between)) * per_second,
        expected.angular_velocity(between / 1e9),
        atol=1e-4,
    )


def test_nanoseconds_stay_distinct():
    start = 1_700_000_000_000_000_000
    curve = pb.fit_rotations(start + np.array([0, 100, 200]), about_z([0, 10, 20]), smoothing=0)
    assert apart(curve(start + 50), about_z(5)) < 1e-12
    assert curve.origin == start
    np.testing.assert_array_equal(curve.spline.knots, [0, 100, 200])


def test_dates_take_other_units_zones_text_and_timedeltas():
    days = np.array(["1500-01-01", "1800-01-01", "2100-01-01"], dtype="M8[D]")
    turns = about_z((days - days[0]).astype(float) / 1e4)
    curve = pb.fit_rotations(days, turns, smoothing=datetime.timedelta(days=2))
    expected = about_z((np.datetime64("2000-01-01") - days[0]).astype(float) / 1e4)
    zone = datetime.timezone(datetime.timedelta(hours=5))
    for t in (
        np.datetime64("2000-01-01", "ns"),
        datetime.datetime(2000, 1, 1, 5, tzinfo=zone),
        datetime.date(2000, 1, 1),
        pd.Timestamp("2000-01-01 05:00", tz=zone),
        "2000-01-01",
    ):
        assert apart(curve(t), expected) < 1e-10
    assert curve.report.smoothing == 2 * 86400
    with pytest.raises(ValueError, match="holds numbers, but the curve's times are dates"):
        curve(3.0)


@pytest.mark.parametrize(
    "times",
    [
        [0.0, np.nan, 2.0],
        np.array([0, "NaT", 2], dtype="M8[s]"),
        [datetime.datetime(2020, 1, 1), None, datetime.datetime(2020, 1, 2)],
        [pd.Timestamp("2020-01-01"), pd.NaT, pd.Timestamp("2020-01-02")],
        pd.Series([0, None, 2], dtype="Int64"),
        np.ma.array([0, 1, 2], mask=[0, 1, 0]),
    ],
)
def test_a_missing_time_drops_its_row(times):
    with pytest.warns(pb.FitWarning, match="row 1"):
        assert pb.fit_rotations(times, about_z([0, 90, 20])).report.dropped.tolist() == [1]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["1", "2"], {}, "holds text"),
        ([0, np.inf], {}, "row 1: the time holds inf"),
        ([0, 1e300], {}, "another unit"),
        ([3, 3], {}, "two or more distinct times"),
        ([datetime.date(2020, 1, 1), 5], {}, "mixes dates"),
        ([0, 1], {"time_unit": "weeks"}, "time_unit must be"),
        ([0, 1], {"smoothing": datetime.timedelta(1)}, "give time_unit"),
    ],
)
def test_bad_times_are_refused(times, options, message):
    with pytest.raises(ValueError, match=message):
        pb.fit_rotations(times, about_z([0, 10]), **options)
