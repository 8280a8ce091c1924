"""Estimate how a sensor is mounted on a body, together with the body's motion.

A tracker gives the body's rotation R(t) now and then. A second sensor, fixed to the body at an
unknown rotation M, gives R(t)·M at times of its own. The curve's free control points and M are
the unknowns of one Pymanopt problem. All data are simulated.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pymanopt
from pymanopt.manifolds import Product, SpecialOrthogonalGroup
from pymanopt.optimizers import ConjugateGradient
from scipy.spatial.transform import Rotation

import pymanopt_bezier as pb

SO3 = SpecialOrthogonalGroup(3)
MOUNTING = Rotation.from_euler("ZYX", [35, -20, 10], degrees=True)
DURATION, NOISE, FIDELITY = 10.0, np.radians(1), 2000.0


class Calibration(pymanopt.Problem):
    """The curve's cost, plus fidelity / 2 · Σ ‖R(tⱼ)·M − Sⱼ‖² for the sensor's readings Sⱼ."""

    def __init__(self, curve: pb.BezierProblem, times: np.ndarray, readings: np.ndarray) -> None:
        self.curve, self.times, self.readings = curve, times, readings
        self.weight = FIDELITY / curve.cost_scale
        manifold = Product([curve.manifold.as_factor(), SO3])
        # Pymanopt's wrapper loses the arithmetic of a gradient on a Product, so the two methods
        # are overridden. Its constructor still asks for a decorated cost.
        decorated = pymanopt.function.numpy(manifold)(lambda *point: self.cost(point))
        super().__init__(manifold, decorated, preconditioner=self.precondition)

    def cost(self, point: list) -> float:
        free, mounting = point
        errors = self.curve.spline(free)(self.times) @ mounting - self.readings
        return self.curve.cost(free) + self.weight / 2 * np.sum(errors**2)

    def riemannian_gradient(self, point: list) -> list:
        free, mounting = point
        body = self.curve.spline(free)(self.times)
        # Tangent vectors of rotations are skew matrices in the body frame.
        slopes = self.weight * body.mT @ (body @ mounting - self.readings)
        along = SO3.to_tangent_space(body, slopes @ mounting.T)
        by_curve = self.curve.adjoint_differential(free, self.times, along)
        gradient = [self.curve.riemannian_gradient(free) + by_curve, mounting.T @ slopes.sum(0)]
        return self.manifold.to_tangent_space(point, gradient)

    def precondition(self, point: list, vector: list) -> list:
        """Divide by M's Hessian, about weight · readings. The curve's is already in its metric."""
        eased = [vector[0], vector[1] / (self.weight * len(self.times))]
        return self.manifold.to_tangent_space(point, eased)


def motion(t: np.ndarray) -> Rotation:
    return Rotation.from_euler("ZYX", np.c_[0.6 * t, 0.5 * np.sin(1.1 * t), 0.4 * np.cos(1.7 * t)])


def degrees_between(a: Rotation, b: Rotation) -> np.ndarray:
    return np.degrees((a.inv() * b).magnitude())


def main(arguments: list[str] | None = None) -> dict[str, float]:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output-dir", type=Path, default=Path("output"))
    folder, rng = parser.parse_args(arguments).output_dir, np.random.default_rng(0)

    def measured(truth: Rotation) -> np.ndarray:
        return (truth * Rotation.from_rotvec(rng.normal(0, NOISE, (len(truth), 3)))).as_matrix()

    tracked, sensed = np.linspace(0, DURATION, 41), np.sort(rng.uniform(0, DURATION, 200))
    curve = pb.BezierProblem(SO3, tracked, measured(motion(tracked)), fidelity=FIDELITY)
    joint = Calibration(curve, sensed, measured(motion(sensed) * MOUNTING))
    first = ConjugateGradient(verbosity=0).run(curve)
    alone = curve.spline(first.point)
    # The mounting's gradient is in its own metric, and so grows with the cost.
    optimizer = ConjugateGradient(verbosity=0, min_gradient_norm=1e-3 * first.cost)
    result = optimizer.run(joint, initial_point=[curve.point(alone), np.eye(3)])
    mounting = Rotation.from_matrix(result.point[1])

    print(
        f"Simulated: {len(tracked)} tracked rotations and {len(sensed)} readings, with 1° of noise"
    )
    print(result.stopping_criterion)
    scores = {"mounting": float(degrees_between(mounting, MOUNTING))}
    angles = mounting.as_euler("ZYX", degrees=True).round(2)
    print(f"mounting, as yaw, pitch and roll: {angles}, off by {scores['mounting']:.2f}°")
    figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
    t = np.linspace(0, DURATION, 500)
    for name, spline in {"tracker alone": alone, "both": curve.spline(result.point[0])}.items():
        errors = degrees_between(Rotation.from_matrix(spline(t)), motion(t))
        scores[name] = float(np.sqrt(np.mean(errors**2)))
        print(f"RMS error of the motion, {name}: {scores[name]:.2f}°")
        ax.plot(t, errors, label=name)
    ax.set(xlabel="time (s)", ylabel="error of the body's rotation (°)", ylim=(0, None))
    ax.set_title("A simulated body, with a second sensor whose mounting is estimated too")
    ax.legend()
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "sensor_mounting.png", dpi=120)
    plt.close(figure)
    print(f"Saved {folder / 'sensor_mounting.png'}")
    return scores


if __name__ == "__main__":
    main()
