"""The command fits its series in batches."""

import numpy as np

import pymanopt_bezier as pb
from pymanopt_bezier.fitting import pipeline


def test_the_series_of_a_file_share_their_work(run, rng, monkeypatch):
    times = np.arange(12.0)
    values = np.sin(times / 3) + rng.normal(0, 0.1, (24, 12))
    values[5, 3] = np.nan
    rows = (
        f"s{n},{t},{x}\n" for n, own in enumerate(values) for t, x in zip(times, own, strict=True)
    )
    text = "id,t,a\n" + "".join(rows).replace("nan", "") + "lone,0,1\n"
    with monkeypatch.context() as patch:
        patch.delattr(pipeline, "solve")
        result = run(text=text.replace("lone,0,1\n", ""))
    assert result.status == 0 and result.err.count("warning") == 1 and "warning: s5" in result.err
    expected = pb.read("in.csv")[7].fit()
    found = result.table[result.table.id == "s7"].a
    np.testing.assert_allclose(found, expected(times)[:, 0], atol=0.01 * expected.report.noise)
    result = run(text=text)
    assert result.status == 1 and "skipped lone" in result.err and len(result.table) == 24 * 12 - 1
