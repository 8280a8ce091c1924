import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from saved_curves import curves, fingerprint, later_curves

import pymanopt_bezier as pb

SAVED = Path(__file__).parent / "saved"
CURVES = curves() + later_curves()


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.name)
def test_saving_and_pickling_keep_everything(curve, tmp_path):
    curve.save(tmp_path / "curve.model")
    for copy in (pb.load(tmp_path / "curve.model"), pickle.loads(pickle.dumps(curve))):
        assert type(copy) is type(curve)
        assert fingerprint(copy) == fingerprint(curve)
    with np.load(tmp_path / "curve.model", allow_pickle=False) as arrays:
        assert all(arrays[name].dtype != object for name in arrays)


@pytest.mark.parametrize("name", ["format_1", "format_2", "format_3"])
def test_files_of_every_format_still_open_whole(name):
    expected = json.loads((SAVED / f"{name}.json").read_text())
    found = [fingerprint(curve) for curve in pb.load_curves(SAVED / f"{name}.npz")]
    assert [each["facts"] for each in found] == [each["facts"] for each in expected]
    for now, then in zip(found, expected, strict=True):
        np.testing.assert_allclose(now["numbers"], then["numbers"], rtol=1e-7, atol=1e-9)


def test_one_of_several_curves_is_chosen_by_name():
    assert isinstance(pb.load(SAVED / "format_1.npz", "track"), pb.TrackCurve)
    with pytest.raises(ValueError, match="choose one with name="):
        pb.load(SAVED / "format_1.npz")


def rewritten(tmp_path, change):
    with np.load(SAVED / "format_1.npz") as file:
        arrays = dict(file)
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    np.savez(tmp_path / "changed.npz", **arrays)
    return tmp_path / "changed.npz"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.update(version=4), "newer release.*upgrade"),
        (lambda h, a: h["curves"][0].update(kind="knots"), "unknown kind"),
        (lambda h, a: h["curves"][0]["parts"]["rotation"]["manifold"].update(name="X"), "register"),
        (lambda h, a: a.pop("0.rotation.knots"), "damaged"),
        (lambda h, a: a["0.rotation.control"].fill(np.nan), "damaged.*not finite"),
        (lambda h, a: a.update({"0.rotation.wild": np.array([{}])}), "damaged"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        pb.load_curves(rewritten(tmp_path, change))


@given(st.floats(0, 0.999), st.integers(0, 255))
def test_damage_is_noticed_or_harmless(tmp_path, place, byte):
    path = tmp_path / "curve.npz"
    CURVES[0].save(path)
    content = bytearray(path.read_bytes())
    at = int(place * len(content))
    path.write_bytes(content[:at])
    with pytest.raises(ValueError, match="damaged"):
        pb.load(path)
    content[at] = byte
    path.write_bytes(content)
    try:
        loaded = pb.load(path)
    except ValueError as error:
        assert str(error).startswith("cannot load")
    else:
        assert fingerprint(loaded) == fingerprint(CURVES[0])


def test_an_array_that_claims_to_be_huge_is_refused_unread(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("header.npy", header.getvalue())
    with pytest.raises(ValueError, match="has not the size that it claims"):
        pb.load(tmp_path / "huge.npz")


def test_the_limit_on_size_holds_for_reading_and_writing(tmp_path, monkeypatch):
    monkeypatch.setattr("pymanopt_bezier.fitting.saving.npz.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="over the limit"):
        pb.load_curves(SAVED / "format_1.npz")
    with pytest.raises(ValueError, match="save them in parts"):
        CURVES[0].save(tmp_path / "curve.npz")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    path = tmp_path / "curve.npz"
    CURVES[0].save(path)
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="No space"):
        CURVES[1].save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert pb.load(path).name == CURVES[0].name


@pytest.mark.parametrize("number", [1, 2])
def test_the_options_of_an_old_file_keep_the_defaults_of_its_time(number):
    curves = pb.load_curves(Path(__file__).parent / "saved" / f"format_{number}.npz")
    options = next(each for each in curves if each.kind == "track").report.options
    assert {"robust", "tension"} <= options.keys()
