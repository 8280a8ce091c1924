"""report.options repeats any fit, also from a file."""

import pickle
import warnings

import numpy as np
import pytest
from motions import apart, correlated, tumble
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

RNG = np.random.default_rng(1)
TIMES = np.r_[np.arange(300), 330 + np.arange(300)] / 50
AT = np.linspace(0.2, 12.3, 77)
BURST = Rotation.from_rotvec(
    np.outer(np.exp(-4 * (TIMES - 3) ** 2) * np.sin(14 * TIMES), [0.3, 0, 0])
)
TRUTH = tumble(TIMES) * BURST
NOISY = TRUTH * Rotation.from_rotvec([0.002, 0.002, 0.01] * RNG.normal(size=(600, 3)))
DRIFTING = tumble(TIMES) * Rotation.from_rotvec(0.01 * correlated(RNG, 600, 0.8))
WILD = NOISY.as_quat()
WILD[[0, 50]], WILD[400:460], WILD[9] = [0, 1, 0, 0], [0, 0, 0, 1], np.nan
RATES = pb.fit_rotations(TIMES, TRUTH, smoothing=0).angular_velocity(TIMES) + 0.01 * RNG.normal(
    size=(600, 3)
)
GYRO = pb.Velocities(TIMES + 0.01, RATES + 0.02, bias="auto", lag="auto")
#: The rows and the options.
FITS = {
    "default": (NOISY, {}),
    "correlated": (DRIFTING, {}),
    "robust": (WILD, {"robust": True, "max_gap": 0.5, "weights": RNG.uniform(1, 2, 600)}),
    "knots": (
        NOISY,
        {"knots": list(range(1, 12)), "degree": 4, "cutoff": 2, "end_velocity": [0, 0, 1]},
    ),
    "sigma": (NOISY, {"sigma": RNG.uniform(0.001, 0.004, 600)}),
    "jerk": (DRIFTING, {"penalty": "auto"}),
    "tension": (NOISY, {"tension": 0.5}),
    "adaptive": (WILD, {"smoothing": "adaptive", "robust": True}),
    "keyframes": (NOISY, {"smoothing": 0, "overshoot": False}),
    "axes": (NOISY, {"covariance": "auto"}),
    "axes at a cutoff": (NOISY, {"covariance": "auto", "cutoff": 3}),
    "gyroscope": (NOISY, {"velocities": GYRO}),
    "gyroscope and pins": (TRUTH, {"velocities": GYRO, "smoothing": 0}),
    "tangents": (NOISY, {"velocities": pb.Velocities([1, 2.01], RATES[[50, 100]], sigma=0)}),
}


def fit(rotations, **options):
    with warnings.catch_warnings(action="ignore", category=pb.FitWarning):
        return pb.fit_rotations(TIMES, rotations, order="xyzw", **options)


def assert_same(first, second):
    assert apart(first(AT), second(AT)).max() < 1e-6
    assert_allclose(first.covariance(AT), second.covariance(AT), rtol=1e-5, atol=1e-14)
    np.testing.assert_array_equal(first.report.outliers, second.report.outliers)


@pytest.mark.parametrize("name", FITS)
def test_the_options_repeat_the_curve_and_its_band(name, tmp_path):
    rotations, options = FITS[name]
    curve = fit(rotations, **options)
    assert curve.report.converged
    assert not {"auto", "adaptive"} & {
        v for v in curve.report.options.values() if isinstance(v, str)
    }
    assert_same(fit(rotations, **curve.report.options), curve)
    curve.save(tmp_path / "curve.npz")
    for copy in (pb.load(tmp_path / "curve.npz"), pickle.loads(pickle.dumps(curve))):
        assert_same(copy, curve)
        assert str(copy.report) == str(curve.report)
    assert_same(fit(rotations, **pb.load(tmp_path / "curve.npz").report.options), curve)
    assert curve.plot() is not None


def test_a_function_is_not_saved_and_its_absence_is_not_silent(tmp_path):
    curve = fit(NOISY, smoothing=0.1, extra_cost=([1.0], lambda points: points[0, 0, 0] ** 2))
    assert_same(fit(NOISY, **curve.report.options), curve)
    curve.save(tmp_path / "curve.npz")
    for copy in (pb.load(tmp_path / "curve.npz"), pickle.loads(pickle.dumps(curve))):
        with pytest.raises(ValueError, match="extra_cost must be"):
            fit(NOISY, **copy.report.options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"penalty": ("auto", "jerk"), "smoothing": ("adaptive", "auto"), "robust": True},
        {"sigma": (0.01, None), "covariance": (None, "auto"), "tension": (3, None)},
        {"velocities": GYRO, "weights": (None, np.linspace(1, 2, 600))},
        {"smoothing": np.linspace(0.05, 0.2, 600), "sigma": (0.01, 0.004)},
    ],
    ids=range(5),
)
def test_poses_take_pairs_and_give_them_back(options):
    poses = TRUTH.apply([1, 0, 0]) + 0.01 * np.random.default_rng(0).normal(size=(600, 3)), NOISY
    curve = pb.fit_poses(TIMES, poses, **options)
    again = pb.fit_poses(TIMES, poses, **curve.options)
    assert_same(again.rotation, curve.rotation)
    assert_allclose(again.position(AT), curve.position(AT), atol=1e-9)
    assert_allclose(again.position.std(AT), curve.position.std(AT))


def test_two_numbers_for_two_poses_are_one_for_each_row():
    poses = np.eye(3)[:2], NOISY[:2]
    curve = pb.fit_poses([0, 1], poses, sigma=(1, 2), scatter=0)
    assert_allclose(curve.position.std([0, 1]), [1, 2], rtol=1e-6)
    assert_allclose(pb.fit_poses([0, 1], poses, **curve.options).std([0, 1]), curve.std([0, 1]))
