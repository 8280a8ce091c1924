"""Files as people save and type them give the clean result, or an error that names the way out."""

import gzip
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pymanopt_bezier.formats import FormatError

TRACK = (
    "id,time,lat,lon\n"
    "Zoë,2024-01-05 06:00:00,-33.912,151.25\n"
    "Zoë,2024-01-13 18:30:00,-34.125,-152.5\n"
    "Zoë,2024-02-01 00:00:00,35.5,3.125\n"
)
POSES = (
    "# timestamp tx ty tz qx qy qz qw\n"
    "1700000000.25 1.125 2.5 -3.5 0.0 0.6 0.0 0.8\n"
    "1700000000.50 1.250 2.5 -3.0 0.0 0.8 0.0 0.6\n"
)
STORM = (
    "AL012099,  ZOË,  2,\n"
    "20990625, 0000,  , HU, 28.0N,  94.8W,  80, -999,\n"
    "20990625, 0630, L, HU, 28.5S,   5.4E,  80, -999,\n"
)
GPX = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1"><trk><name>Zoë</name><trkseg>\n'
    '<trkpt lat="1.5" lon="2.5"><time>2024-01-05T06:00:00Z</time></trkpt>\n'
    '<trkpt lat="1.75" lon="2.25"><time>2024-01-05T08:01:00+02:00</time></trkpt>\n'
    "</trkseg></trk></gpx>\n"
)
SAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n  \n\n"),
    "no last line end": str.rstrip,
    "separate accents": lambda text: text.replace("ë", "e\u0308"),
}
TYPED = {
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces round cells": lambda text: text.replace(",", " , "),
    "comma and tab": lambda text: text.replace(",", ",\t"),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "title": lambda text: "Survey of 2024\nExported,2024-03-01\n,,,\n" + text,
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "fence": lambda text: f"```csv\n{text}```\n",
    "comment": lambda text: text + "# checked, twice\n",
    "bare separators": lambda text: text.replace("\n", ",\n") + ",,,,\n",
}
TRACK_ONLY = {
    "headings in words": lambda t: t.replace("id,time,lat,lon", "ID, Date Time ,LATITUDE,Long."),
    "units in headings": lambda t: t.replace("time,lat,lon", "time (UTC),lat [°N],lon_deg"),
    "row of units": lambda t: t.replace("lon\n", "lon\n,UTC,deg,deg\n"),
    "row of groups": lambda t: "animal,,position,\n" + t,
    "header in a comment": lambda t: "# " + t,
    "header repeated": lambda t: t.replace("-152.5\n", "-152.5\nid,time,lat,lon\n"),
    "totals": lambda t: t + "Total,,-32.537,1.875\n",
    "minus sign": lambda t: t.replace(",-", ",−"),
    "hemispheres": lambda t: t.replace("-33.912", "33.912 s").replace("-152.5", "W152.5°"),
    "date and time apart": lambda t: t.replace("time", "date,time").replace(" ", ","),
    "calendar columns": lambda t: re.sub(
        r"(?<=\d)[- :](?=\d)", ",", t.replace("time", "year,month,day,hour,minute,second")
    ),
    "white space": lambda t: t.replace(",", "   "),
    "a remark on one row": lambda t: t.replace("lon", "lon,remark").replace("151.25", "151.25,ok"),
}
POSES_ONLY = {
    "tabs": lambda t: t.replace(" ", "\t"),
    "tabs and spaces": lambda t: t.replace(" 2.5 ", "\t2.5\t"),
    "decimal commas": lambda t: t.replace(".", ","),
    "semicolons": lambda t: t.replace(" ", ";").replace(".", ","),
    "commas under the usual comment": lambda t: re.sub(r"(?<=\d) ", ",", t),
    "no header": lambda t: t.partition("\n")[2],
    "title": lambda t: "Run 7 in the lab\n" + t.partition("\n")[2],
    "indented": lambda t: t.replace("\n", " \n  "),
    "w first, as the comment says": lambda t: re.sub(r"(?m)( \S+ \S+ \S+)( \S+)$", r"\2\1", t),
}
CASES = [
    pytest.param(text, change, id=f"{kind}: {name}")
    for kind, text, changes in [
        ("csv", TRACK, SAVED | TYPED | TRACK_ONLY),
        ("tum", POSES, SAVED | POSES_ONLY),
        ("hurdat2", STORM, SAVED | TYPED | {"no zeros": lambda t: t.replace(" 0", " ")}),
        ("gpx", GPX, SAVED),
    ]
    for name, change in changes.items()
]


@pytest.mark.parametrize(("text", "change"), CASES)
def test_same_result_as_the_clean_file(read_text, text, change):
    (clean,), (changed,) = read_text(text), read_text(change(text))
    assert (changed.name, changed.kind) == (clean.name, clean.kind)
    for field in ("times", "values", "rotations"):
        assert_array_equal(getattr(changed, field), getattr(clean, field))


def test_the_clean_files(read_text):
    (track,), (poses,), (storm,), (log,) = map(read_text, (TRACK, POSES, STORM, GPX))
    assert track.values.tolist() == [[-33.912, 151.25], [-34.125, -152.5], [35.5, 3.125]]
    assert (track.name, track.times[1]) == ("Zoë", np.datetime64("2024-01-13T18:30"))
    assert (poses.times[0], poses.values[0, 2], poses.rotations[0, 3]) == (1700000000.25, -3.5, 0.8)
    assert storm.values.tolist() == [[28.0, -94.8], [-28.5, 5.4]]
    assert storm.times[1] == np.datetime64("2099-06-25T06:30")
    assert (log.times[1], log.lines.tolist()) == (np.datetime64("2024-01-05T06:01"), [3, 4])


def times_of(read_text, *cells, **options):
    return read_text("time;x\n" + "".join(f"{cell};1\n" for cell in cells), **options)[0].times


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31T18:30:00Z",
        "2024-01-31t18:30z",
        "2024-01-31 18:30:00.000",
        "2024-01-31 18:30:00,000",
        "2024-01-31T20:30:00+02:00",
        "2024-01-31 13:00:00 -0530",
        "2024-01-31T18:00:00-00:30",
        "2024-02-01 03:30+09",
        "2024-01-31 20:30 UTC+2",
        "2024-01-31 19:30:00 CET",
        "2024-01-31T19:30+01:00[Europe/Paris]",
        "2024/1/31 18:30",
        "31/01/2024 18:30",
        "31.01.2024, 18:30",
        "1/31/2024 6:30 PM",
        "1/31/24 6:30:00 p.m.",
        "31 Jan 2024 18:30",
        "31-JAN-24 18:30:00",
        "January 31st, 2024 at 6:30pm",
        "Wed, 31 Jan 2024 13:30:00 EST",
        "Wed Jan 31 18:30:00 UTC 2024",
        "Wed Jan 31 2024 19:30:00 GMT+0100 (Central European Standard Time)",
        "20240131T183000Z",
        "202401311830",
        "2024年1月31日 18:30",
    ],
)
def test_date_spellings(read_text, cell):
    assert times_of(read_text, cell)[0] == np.datetime64("2024-01-31T18:30")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-01-31 12:05 AM", "2024-01-31T00:05"),
        ("2024-01-31 24:00", "2024-02-01T00:00"),
        ("2024-01-31 00:00:00.123456789", "2024-01-31T00:00:00.123456789"),
        ("31.01.1500", "1500-01-31"),
        ("20240131", "2024-01-31"),
    ],
)
def test_edges_of_the_calendar(read_text, cell, expected):
    assert times_of(read_text, cell)[0] == np.datetime64(expected)


def test_one_order_of_day_and_month_serves_the_whole_column(read_text):
    assert times_of(read_text, "01/02/2024", "13/02/2024")[0] == np.datetime64("2024-02-01")
    assert times_of(read_text, "01/02/2024", "01/13/2024")[0] == np.datetime64("2024-01-02")
    assert times_of(read_text, "01/02/2024", date_order="mdy")[0] == np.datetime64("2024-01-02")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "line 3.*day or the month first.*--date-order dmy or mdy"),
        (["13/01/2024", "01/13/2024"], "line 3.*order dmy"),
        (["2024-02-30"], "line 2.*full date"),
        (["Jan 2024"], "full date"),
        (["31 Jan"], "full date"),
        (["2024-01-31 10:00 IST"], "time zone"),
        (["2024-01-31 25:00"], "out of range"),
        (["23:59:00", "00:01:00"], "line 3.*next day"),
        (["1", "#DIV/0!"], "line 3.*not a number"),
        (["1", "inf"], "line 3.*finite"),
    ],
)
def test_doubtful_times_are_refused(read_text, cells, message):
    with pytest.raises(FormatError, match=message):
        times_of(read_text, *cells)


@pytest.mark.parametrize("heading", ["time (CET)", "time [UTC+01:00]", "time (+01:00)"])
def test_a_zone_in_the_heading_serves_cells_that_have_none(read_text, heading):
    (series,) = read_text(f"{heading},x\n2024-01-31 19:30,1\n2024-01-31 18:30Z,1\n")
    assert (series.times == np.datetime64("2024-01-31T18:30")).all()


@pytest.mark.parametrize("heading", ["time (BST)", "time [local]"])
def test_a_zone_in_the_heading_that_cannot_be_applied_gets_a_note(read_text, heading):
    (series,) = read_text(f"{heading},x\n2024-01-31 19:30,1\n")
    assert series.times == np.datetime64("2024-01-31T19:30")
    assert "were taken for UTC" in series.notes[0]


def test_times_of_day_are_seconds(read_text):
    assert times_of(read_text, "00:00:01.5", "1:00 pm").tolist() == [1.5, 46800]


@pytest.mark.parametrize(
    "cell",
    [
        "1700000000000000123",
        "1700000000000000123.0",
        "1.700.000.000.000.000.123",
        "1\xa0700\xa0000\xa0000\xa0000\xa0000\xa0123",
    ],
)
def test_long_whole_stamps_keep_every_digit(read_text, cell):
    assert times_of(read_text, cell).tolist() == [1700000000000000123]


def test_decimal_seconds_beyond_a_float_become_nanoseconds(read_text):
    (series,) = read_text(POSES.replace(".25 1", ".250000001 1"))
    assert series.times.tolist() == [1700000000250000001, 1700000000500000000]
    assert series.time_unit == "ns"


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "2,5"], {}, [1.234, 2.5]),
        (["1,234", "2,500"], {}, [1.234, 2.5]),
        (["1,234", "2,345.5"], {}, [1234, 2345.5]),
        (["1.234", "2.345,5"], {}, [1234, 2345.5]),
        (["1\xa0234,5", "1'000"], {}, [1234.5, 1000]),
        (["1,234", "2"], {"decimal": "point"}, [1234, 2]),
        (["1.234", "2"], {"decimal": "comma"}, [1234, 2]),
        (["NA", "１２"], {}, [np.nan, 12]),
    ],
)
def test_number_spellings(read_text, cells, options, expected):
    text = "t;x\n" + "".join(f"{time};{cell}\n" for time, cell in enumerate(cells))
    assert_array_equal(read_text(text, **options)[0].values[:, 0], expected)


@pytest.mark.parametrize("text", ['t,x\n0,"1,234"\n1,2\n', "t;x\n0,5;1.234\n1,5;2\n"])
def test_a_mark_that_could_be_either_is_refused(read_text, text):
    with pytest.raises(FormatError, match=r"line 2.*--decimal"):
        read_text(text)


@pytest.mark.parametrize(
    "cell", ["33.51S", "s 33,51", "33°30'36\"S", "-33:30:36", "33 30.6 S", "33º 30′ 36″ S"]
)
def test_angle_spellings(read_text, cell):
    assert_allclose(read_text(f"t;lat;lon\n0;{cell};0\n")[0].values[0, 0], -33.51, rtol=1e-15)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("33E", "swapped"), ("-33S", "both a minus"), ("33°61'", "below 60"), ("1_0", "not an angle")],
)
def test_doubtful_angles_are_refused(read_text, cell, message):
    with pytest.raises(FormatError, match=message):
        read_text(f"t;lat;lon\n0;{cell};0\n")


@pytest.mark.parametrize(
    "text",
    [
        "t,lat,N/S,lon,E/W\n0,30,S,90,W\n",
        "t,lat (°S),lon (deg W)\n0,30,90\n",
        f"t,lat [rad],lon_rad\n0,{-np.pi / 6},{-np.pi / 2}\n",
    ],
)
def test_direction_and_unit_outside_the_cell(read_text, text):
    assert_allclose(read_text(text)[0].values, [[-30, -90]], rtol=1e-15)


def test_another_encoding_can_be_named(read_text):
    content = TRACK.replace("Zoë", "Зоя").encode("cp1251")
    assert "--encoding" in read_text(content)[0].notes[0]
    assert read_text(content, encoding="cp1251")[0].name == "Зоя"
