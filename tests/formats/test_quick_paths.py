"""What is read for all rows at once, against reading one after another."""

import csv
import datetime
import io
import sys
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pymanopt_bezier.formats import FormatError


def assert_as_python_reads(read_text, cells):
    text = "t,a\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells))
    (series,) = read_text(text, missing="none")
    assert series.values[:, 0].tolist() == [*map(float, cells)]


@pytest.mark.parametrize("pattern", ["{!r}", "{:.6f}", "{:+.18e}", "{:.3E}", "{:.0f}", "{:.15g}"])
def test_decimals_are_the_nearest_floats(read_text, rng, pattern):
    spread = 200 if "e" in pattern.lower() else 5
    numbers = rng.normal(size=20_000) * 10.0 ** rng.integers(-spread, spread, 20_000)
    assert_as_python_reads(read_text, [*map(pattern.format, numbers.tolist())])


def test_decimals_that_lie_almost_half_way_between_two_floats(read_text, rng):
    for numbers in (rng.uniform(1, 10, 3000), 2.0**53 + 2 * np.arange(100)):
        middles = [(Decimal(a) + Decimal(np.nextafter(a, np.inf))) / 2 for a in numbers]
        assert_as_python_reads(read_text, [f"{middle:.19g}" for middle in middles])


@settings(max_examples=100)
@given(st.text("0019.e-+E_", min_size=1, max_size=7).filter(lambda cell: cell.strip("-")))
def test_nothing_passes_for_a_number_that_is_none(read_text, cell):
    try:
        number = float(cell.replace("_", "?"))
    except ValueError:
        with pytest.raises(FormatError, match="line 4"):
            read_text(f"t,a\n0,1.5\n1,2.5\n2,{cell}\n")
    else:
        assert_as_python_reads(read_text, ["1.5", cell if np.isfinite(number) else "0"])


REMARKS = st.sampled_from(["", "a", "a,b;c", 'a "b"', "a\nb", "a\n\n# b\n", "é\n,\n"])
ASIDES = st.sampled_from(["", "", "\n", " \n", '# a 5" disk\n', "{0}{0}\n", "t{0}a{0}remark\n"])


@settings(max_examples=100)
@given(st.sampled_from(",;\t"), st.lists(st.tuples(ASIDES, REMARKS), min_size=2, max_size=6))
def test_each_row_keeps_its_cells_and_its_line(read_text, separator, rows):
    rows = [("", "first")] * 8 + rows
    text, lines = io.StringIO(f"t{separator}a{separator}remark\n"), []
    text.seek(0, io.SEEK_END)
    for row, (aside, remark) in enumerate(rows):
        text.write(aside.format(separator))
        lines.append(text.getvalue().count("\n") + 1)
        csv.writer(text, delimiter=separator, lineterminator="\n").writerow([row, -row, remark])
    (series,) = read_text(text.getvalue(), carry="remark")
    assert series.lines.tolist() == lines
    assert series.values[:, 0].tolist() == (-series.times).tolist()
    assert series.carried["remark"].tolist() == [remark.strip() for _, remark in rows]


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%H:%M:%S.%f %d-%b-%Y",
        "%Y%m%dT%H%M%S+00:00",
        "%Y-%m-%d;%H:%M:%S",
    ],
)
def test_many_dates_against_strptime(read_text, rng, pattern):
    start = datetime.datetime(2023, 12, 30)
    steps = np.sort(rng.uniform(0, 4 * 86_400, 300)).tolist()
    cells = [(start + datetime.timedelta(seconds=step)).strftime(pattern) for step in steps]
    header = "date;time;x\n" if ";" in pattern else "time;x\n"
    (series,) = read_text(header + "".join(f"{cell};1\n" for cell in cells))
    assert series.times.tolist() == [datetime.datetime.strptime(cell, pattern) for cell in cells]


def test_a_bad_clock_among_good_ones_of_its_day_is_found(read_text):
    with pytest.raises(FormatError, match=r"line 3.*out of range"):
        read_text("time,x\n2024-01-31 10:00,1\n2024-01-31 10:61,1\n")
    (series,) = read_text("time,x\n2024-01-31 10:30,1\n2024-01-31 24:00,1\n")
    assert_array_equal(series.times, np.array(["2024-01-31T10:30", "2024-02-01"], "M8[us]"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("t,x,y,z,qx,qy,qz,qw", "1700000000.{:09},1.5,,3e-7,0,0,0,1"),
        ("id,time,lat,lon,remark", '"a, b",2024-01-31T10:00:00.{:06}+02:00,1.5N, 2.5'),
        ("id;date;time;lat;lon", "7;31.01.2024;10:00:00,{:06};1,5;NA"),
        ("# t x y", "{}  1.5\t2"),
    ],
)
def test_no_python_runs_for_each_row(read_text, header, row):
    def lines_run(rows):
        text, count = "\n".join([header, *map(row.format, range(rows))]), [0]

        def trace(frame, event, argument):
            count[0] += 1
            return trace

        earlier = sys.gettrace()
        sys.settrace(trace)
        try:
            assert len(read_text(text)[0].times) == rows
        finally:
            sys.settrace(earlier)
        return count[0]

    lines_run(4000)  # The first run also fills caches and compiles patterns.
    assert lines_run(20_000) - lines_run(4000) < 4000
