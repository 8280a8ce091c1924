"""The binary files of our users' fields, told by their first bytes so that each can be named."""

import re
from pathlib import Path

ROS1_BAG = b"#ROSBAG V"
MCAP = b"\x89MCAP"
SQLITE = b"SQLite format 3\0"
ZSTD = b"\x28\xb5\x2f\xfd"
PARQUET = b"PAR1\x15"

_EXPORT = "export the data as CSV"
_ALONE = "which is read only from a file of its own; save it unpacked"
_KNOWN = {
    rb"PK\x03\x04": "a zip archive, a spreadsheet or a saved model; unpack it, save it as CSV, "
    "or use `pymanopt-bezier sample`",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    re.escape(ROS1_BAG): f"a ROS bag, {_ALONE}",
    re.escape(MCAP): f"an MCAP file, {_ALONE}",
    re.escape(PARQUET): f"a Parquet file, {_ALONE}",
    re.escape(SQLITE): f"an SQLite database; {_EXPORT}",
    rb"[\x01-\x08]\x50.{0,20}\x00": "a C3D file of motion capture; export it as TRC, CSV or BVH",
    rb"[\x0c\x0e].{7}\.FIT": "a FIT file of a sports device; export it as GPX",
    rb"ULog\x01\x12\x35": "a PX4 ULog file; convert it to CSV, as `ulog2csv` does",
    rb"\xa3\x95\x80": f"an ArduPilot log; {_EXPORT}",
    rb"\xb5\x62[\x01-\x28]": "a u-blox UBX log; export it as GPX or CSV",
    rb"Kaydara FBX Binary|glTF[\x01\x02]\x00": "an FBX or glTF file; export the animation as BVH",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file; {_EXPORT}",
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": f"an HDF5 or netCDF file; {_EXPORT}, or open it with xarray",
    rb"\x00\x00\x27\x0a": f"a shapefile; {_EXPORT}, or open it with GeoPandas",
}


def head(path: Path) -> bytes:
    """The first bytes of a regular file. A pipe would lose them."""
    if not path.is_file():
        return b""
    with open(path, "rb") as file:
        return file.read(16)


def objection(start: bytes) -> str | None:
    """Why a file that begins so is not read as text."""
    known = (what for pattern, what in _KNOWN.items() if re.match(pattern, start, re.DOTALL))
    return next((f"this is not a text file but {what}" for what in known), None)
