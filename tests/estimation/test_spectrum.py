"""The flat computations of the estimation, against dense ones and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline
from scipy.signal import lfilter

from pymanopt_bezier.estimation.batch import Batch
from pymanopt_bezier.estimation.estimator import estimate
from pymanopt_bezier.estimation.reinsch import Reinsch
from pymanopt_bezier.estimation.rounding import cells, timing_variances
from pymanopt_bezier.estimation.series import FlatSeries, Question
from pymanopt_bezier.estimation.spectrum import Bands


def batch(times, values, weights=None):
    count = len(times)
    weights = np.ones(count) if weights is None else weights
    return Batch(times, values, weights, np.zeros(count, int), np.arange(count) == 0, 1)


@pytest.fixture
def rows(rng):
    times = np.cumsum(rng.uniform(0.2, 2, 15))
    return batch(times - times[0], rng.normal(size=(1, 15)), rng.uniform(0.5, 2, 15))


def dense_hat(rows, order, smoothing, tension=np.inf):
    """By differences on a fine grid that holds the rows' times."""
    grid = np.interp(np.arange(0, 14.001, 1 / 40), np.arange(15), rows.times)
    operator, at, penalty = np.eye(len(grid)), grid, 0
    for k in range(1, order + 1):
        widths = (grid[k:] - grid[:-k]) / k
        operator = np.diff(operator, axis=0) / widths[:, None]
        factor = (k == order) + (k == 1) / tension**2
        penalty = penalty + factor * operator.T * widths @ operator
        if k == 1 and tension < np.inf:
            # The velocity starts freely, where that of the cost pays at both ends alike.
            first, last = operator[0], operator[-1]
            penalty = penalty + (np.outer(last, last) - np.outer(first, first)) / tension
    pick = np.eye(len(at))[::40]
    weighted = pick.T * rows.weights
    return pick @ np.linalg.solve(weighted @ pick + smoothing * penalty, weighted)


def test_the_residuals_and_the_freedom_are_those_of_scipys_spline(rows):
    system, smoothings = Reinsch(rows, 2), np.array([[0.01], [3.0]])
    multipliers, freedom = system.fits(smoothings)
    for k, (smoothing,) in enumerate(smoothings):
        hat = make_smoothing_spline(rows.times, np.eye(15), rows.weights, smoothing)(rows.times)
        residuals = system.residuals(multipliers, smoothings)[0, k]
        assert_allclose(residuals, rows.values[0] - hat @ rows.values[0], atol=1e-10)
        assert freedom[k].sum() + 2 == pytest.approx(hat.trace(), rel=1e-3)


@pytest.mark.parametrize(("order", "tension"), [(2, np.inf), (3, np.inf), (2, 1.5)])
def test_rows_left_out_against_a_dense_solve(rows, order, tension):
    hat = dense_hat(rows, order, 0.7, tension)
    expected = (rows.values[0] - hat @ rows.values[0]) / (1 - hat.diagonal())
    system = Reinsch(rows, order, np.array([tension]) if order == 2 else None)
    assert_allclose(system.left_out(np.array([0.7]))[0][0], expected, rtol=0.02, atol=0.01)


@pytest.mark.parametrize("is_even", [True, False])
def test_white_noise_has_its_variance_in_every_band(is_even, rng):
    times = np.arange(8000.0) if is_even else np.cumsum(rng.exponential(size=8000))
    weights = rng.uniform(0.2, 1.8, 8000)
    rows = batch(times - times[0], 3 * rng.normal(size=(3, 8000)) / weights**0.5, weights)
    spectrum = Bands(rows, 2, np.zeros(1)).spectrum(3)
    full = spectrum.modes > 100
    assert full.sum() >= 9
    assert_allclose(spectrum.power[full], 9, rtol=0.2)
    assert spectrum.burstiness[full].max() < 0.08
    assert spectrum.modes.sum() == pytest.approx(8000, rel=0.1)


def test_the_bands_follow_the_spectrum_of_autoregressive_noise(rng):
    rows = batch(np.arange(16_000.0), lfilter([1], [1, -0.7], rng.normal(size=(4, 16_000))))
    spectrum = Bands(rows, 2, np.zeros(1)).spectrum(4)
    inner = (spectrum.octaves > 0) & (spectrum.octaves < 3)
    frequencies = np.linspace(0, np.pi, 2000)[:, None]
    s = 2 - 2 * np.cos(frequencies)
    stiffness = s * s / (1 - s / 6) * 16 ** spectrum.octaves[inner]
    gains = (1 - 1 / (1 + 2 * stiffness)) ** 2 - (1 - 1 / (1 + stiffness / 2)) ** 2
    expected = (gains / (1.49 - 1.4 * np.cos(frequencies))).sum(axis=0) / gains.sum(axis=0)
    assert_allclose(spectrum.power[inner], expected, rtol=0.06)


def test_the_cell_of_a_rounding_shows_only_where_there_is_one(rng):
    slow = np.sin(np.arange(500) / 60)
    columns = [np.round(slow / 0.03) * 0.03, slow, np.arange(500.0), np.sign(slow), 0 * slow]
    assert_allclose(cells(np.array(columns)), [0.03, 0, 0, 0, 0])


def test_rounded_stamps_err_by_the_velocity_and_true_ones_by_nothing(rng):
    true = np.arange(2000.0)
    stamps, values = np.round(true / 0.73) * 0.73, np.array([np.cos(true / 50), np.sin(true / 50)])
    assert timing_variances(batch(stamps, values)) == pytest.approx(0.73**2 / 12 / 50**2, rel=0.15)
    assert timing_variances(batch(stamps, np.array([np.cos(stamps / 50)]))) == 0


@pytest.mark.parametrize(
    "question",
    [Question(), Question(tension=True, jerk=True, axes="unlike"), Question(scatter=True)],
)
def test_each_series_of_a_batch_gets_what_it_gets_alone(question, rng):
    series = []
    for count in (2, 3, 9, 30, 400, 31):
        times = np.cumsum(rng.uniform(0.1, 2, count))
        values = np.sin(np.outer([0.2, 0.3], times)) + rng.normal(0, 0.1, (2, count))
        variances, breaks = rng.uniform(0.002, 0.01, count), np.arange(10, count - 5, 100)
        interval = np.ptp(times) / count
        series.append(FlatSeries(times, values, 2, variances, True, breaks, interval, 1e-15))
    for together, one in zip(estimate(series, question), series, strict=True):
        (alone,) = estimate([one], question)
        for name in ("fidelity", "order", "tension", "scatter", "power"):
            assert getattr(together, name) == pytest.approx(getattr(alone, name), rel=1e-5)


def test_the_stretches_of_a_long_series_show_what_all_of_a_short_one_does(rng):
    times = np.arange(40_000.0)
    values = 60 * np.sin(times / 40)[None] + rng.normal(size=40_000)
    short, long = (
        Bands(batch(times[:count], values[:, :count]), 2, np.zeros(1)).spectrum(1)
        for count in (16_000, 40_000)
    )
    assert_allclose(long.power[0, :12], short.power[0, :12], rtol=0.2)
    assert_allclose(long.stopped[0, :12], 2.5 * short.stopped[0, :12], rtol=0.01)
