"""A stand-in or a slip costs its own row, and good rows that look like one are kept."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pymanopt_bezier import FitWarning
from pymanopt_bezier.formats import FormatError
from pymanopt_bezier.formats.series import refusal_of

ROWS = {
    "t,lat,lon": "{t},{a},8",
    "t,x,y,z,qx,qy,qz,qw": "{t},{a},8,1,0,0,0,1",
    "t,r11,r12,r13,r21,r22,r23,r31,r32,r33": "{t},1,0,0,0,1,0,0,0,1",
    "t,depth": "{t},{a}",
}
TRACK, POSES, MATRICES, VECTORS = ROWS


def table(header, changed=(), times=range(12)):
    rows = [ROWS[header].format(t=t, a=50 + row / 100) for row, t in enumerate(times)]
    for row, cells in dict(changed).items():
        rows[row] = f"{times[row]},{cells}"
    return "\n".join([header, *rows])


STAND_INS = [
    (TRACK, "91,181"),
    (TRACK, "-999,-999"),
    (TRACK, "50,-999"),
    (TRACK, "0,0"),
    (POSES, "0,0,0,0,0,0,0"),
    (POSES, "0,0,0,0,0,0,1"),
    (POSES, "50,8,1,-1,-1,-1,-1"),
    (POSES, "-3.697314E28,-3.697314E28,-3.697314E28,0,0,0,1"),
    (POSES, "inf,8,1,0,0,0,1"),
    (MATRICES, "0,0,0,0,0,0,0,0,0"),
    (VECTORS, "-9999"),
    (VECTORS, "9.96921e+36"),
]


@pytest.mark.parametrize(("header", "cells"), STAND_INS)
def test_a_third_of_the_rows_may_be_impossible_and_no_more(read_text, header, cells):
    (series,) = read_text(table(header, dict.fromkeys([2, 3, 7, 11], cells)))
    assert series.times.tolist() == [0, 1, 4, 5, 6, 8, 9, 10]
    with pytest.warns(FitWarning, match=r"left out 4 rows \(lines 4, 5, 9, 13\)"):
        assert len(series.fit().times) == 8
    with pytest.raises(FormatError, match=r"line 4.*5 of 12 rows"):
        read_text(table(header, dict.fromkeys([2, 3, 7, 8, 11], cells)))[0].fit()


@pytest.mark.parametrize(
    "text",
    [
        "t,lat,lon\n0,-0.2,0\n1,-0.1,0\n2,0,0\n3,0.1,0\n",
        "t,lat,lon\n0,0,0\n1,0,40\n2,0,80\n3,0,181\n",
        "t,pressure\n0,1005\n1,999\n2,1006\n3,1005\n",
        "t,rain\n0,50\n1,0\n2,50.1\n3,50.2\n",
        table(POSES, {0: "0,0,0,0,0,0,1"}),
        "age,a\n1,1\n2,1.1\n3,1.2\n300,9\n4,1.3\n5,1.4\n6,1.5\n",
        "year,a\n0,1\n1900,2\n1950,3\n2000,4\n",
        "date,a\n1970-01-01,1\n1980-01-01,2\n1990-01-01,3\n2000-01-01,4\n",
    ],
)
def test_true_values_that_resemble_stand_ins(read_text, text):
    (series,) = read_text(text)
    assert (len(series.times), series.warnings) == (len(text.splitlines()) - 1, ())


def test_rows_without_weight_may_hold_anything(read_text):
    text = "t,lat,lon,w\n0,1,2,1\n1,99,2,0\n2,99,2,0\n3,2,2,1\n"
    assert read_text(text, weight_column="w")[0].fit().times.tolist() == [0, 3]


def test_the_user_names_what_stands_for_no_value(read_text):
    text = "t,a\n0,1\n1,-1.0\n2,n.d.\n3,0\n"
    with pytest.raises(FormatError, match=r"line 4.*--missing"):
        read_text(text)
    assert_array_equal(read_text(text, missing=[-1, "N.D."])[0].values.T, [[1, np.nan, np.nan, 0]])


@pytest.mark.parametrize(
    "text",
    [
        table(TRACK, {3: "0,0"}),
        table(VECTORS, dict.fromkeys(range(6), "9999")),
        table(TRACK, times=[0, *range(1_700_000_000, 1_700_000_011)]),
        table(TRACK, times=[*range(9), 1.5, 10, 11]),
    ],
)
def test_the_guessing_can_be_turned_off(read_text, text):
    (doubted,), (kept,) = read_text(text), read_text(text, missing="none")
    assert "--missing none" in str(doubted.warnings or refusal_of(doubted))
    assert (len(kept.times), kept.warnings, refusal_of(kept)) == (12, (), None)


def test_zero_is_missing_only_where_a_whole_point_is_zero(read_text):
    (series,) = read_text(table(POSES, dict.fromkeys(range(2, 11), "0,0,0,0,0,0,0")), missing=0)
    assert series.times.tolist() == [0, 1, 11] and series.rotations[0].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("period", "step"), [(2**16, 2500), (2**32, 7), (86_400, 0.5), (604_800_000, 200)]
)
def test_a_clock_that_wraps_counts_on(read_text, period, step):
    times = period - 5 * step + step * np.arange(40)
    (series,) = read_text(table(VECTORS, times=times % period))
    assert_array_equal(series.times, times)
    assert re.search("wraps round at lines? 7,", series.notes[-1])


DATES = [f"2024-03-01T10:{minute:02}" for minute in range(12)]


@pytest.mark.parametrize(
    ("times", "rows", "stamp"),
    [
        (DATES, [0, 1], "1970-01-01T00:00:07"),
        (DATES, [0], "1980-01-06T00:00"),
        (DATES, [0], "2000-01-01T00:00"),
        (DATES, [5], "2042-03-01T10:05"),
        (DATES, [9], "2024-03-01T10:01:30"),
        (DATES, [2], "2024-03-01T10:09:30"),
        (DATES[::-1], [9], "2024-03-01T10:10:30"),
        (range(1_700_000_000, 1_700_000_012), [0, 6], 0),
    ],
)
def test_a_wrong_stamp_costs_its_row(read_text, times, rows, stamp):
    (series,) = read_text(
        table(TRACK, times=[stamp if r in rows else t for r, t in enumerate(times)])
    )
    assert sorted({*range(2, 14)} - {*series.lines}) == [row + 2 for row in rows]
    assert f" {rows[0] + 2}" in series.warnings[0]


def test_a_row_that_came_late_is_kept_and_noted(read_text):
    header, *rows = table(TRACK).splitlines()
    rows.insert(8, rows.pop(2))
    (series,) = read_text("\n".join([header, *rows]))
    assert (len(series.times), series.warnings) == (12, ())
    assert "goes back at line 10" in series.notes[0]


def test_a_clock_that_starts_again_begins_a_series_and_a_shuffled_file_is_one(read_text, rng):
    first, second = read_text(table(TRACK, times=[*range(8), *range(8)]))
    assert (first.lines.tolist(), second.lines.tolist()) == ([*range(2, 10)], [*range(10, 18)])
    assert second.name == "data (2)" and "starts again at line 10" in first.notes[0]
    (series,) = read_text(table(TRACK, times=rng.permutation(30)))
    assert (len(series.times), series.warnings, series.notes) == (30, (), ())


FIXES = [
    f"2099090{1 + n // 4}, {600 * (n % 4):04},  , TS, 2{n}.0N,  5{n}.0W,  4{n}, 1000, -999,"
    for n in range(8)
]


def storms(old, new):
    text = "\n".join(["AL012099, ANN, 8,", *FIXES, "AL022099, BOB, 8,", *FIXES])
    assert old in text
    return text.replace(old, new, 1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("23.0N,", "23.0N"),
        ("53.0W,", "53.0W"),
        ("TS, 23", "TS 23"),
        ("01, 1800", "01 1800"),
        (" 43, 1000", " 43 1000"),
        ("23.0N,", "23.0N,,"),
        ("ANN, 8", "ANN 8"),
        ("AL022099,", "AL022099"),
    ],
)
def test_hurdat2_is_whole_despite_a_comma(read_text, old, new):
    found = read_text(storms(old, new), carry="wind,pressure")
    assert [(each.name, each.title) for each in found] == [("AL012099", "ANN"), ("AL022099", "BOB")]
    for storm in found:
        assert_allclose(storm.values, [[20 + row, -50 - row] for row in range(8)])
        assert storm.carried["wind"].tolist() == list(range(40, 48)) and not storm.warnings


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("53.0W", "53.0", 5),
        ("23.0N", "2?.0N", 5),
        ("23.0N", "23.0W", 5),
        ("23.0N", "230N", 5),
        ("20990901, 1800", "20990931, 1800", 5),
        ("20990901, 1800", "20990901, 2800", 5),
        ("20990901, 1800", "20990902, 1800", 5),
        ("20990901, 0000", "20980901, 0000", 2),
        ("20990902, 1800", "20991002, 1800", 9),
        (FIXES[3], "20990901, 18", 5),
    ],
)
def test_a_slip_in_hurdat2_costs_its_line(read_text, old, new, line):
    first, second = read_text(storms(old, new))
    assert {*range(2, 10)} - {*first.lines} == {line} and len(second.times) == 8
    assert f"(line {line})" in first.warnings[0]


def test_a_wrong_count_is_a_warning_unless_it_is_far_off(read_text):
    assert "line 1: storm AL012099 has 8 rows" in read_text(storms("N, 8", "N, 9"))[0].warnings[0]
    first, second = read_text(storms("N, 8", "N, 80"))
    assert len(second.fit().times) == 8
    with pytest.raises(FormatError, match="announces '80'"):
        first.fit()
