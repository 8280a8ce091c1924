"""One problem at two sizes, under all five Pymanopt optimizers and under autograd's gradients.

The drop-in runs are of the problem as it comes, with no start and no settings.
"""

import argparse
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymanopt
from autograd_cost import sphere_cost
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from paper_tools import conjugate_gradient, read_options, save
from pymanopt.manifolds import Sphere
from pymanopt.optimizers import (
    ConjugateGradient,
    NelderMead,
    ParticleSwarm,
    SteepestDescent,
    TrustRegions,
)
from pymanopt.optimizers.optimizer import Optimizer

import pymanopt_bezier as pb

FIDELITY, PER_SEGMENT = 1.0, 8
#: Runs with settings stop when the gradient's norm is below this, times the root of a good
#: curve's cost.
TOLERANCE = 1e-5
#: A run has converged if no more than this part of the cost is left to gain.
LEFT = 1e-8
#: For each number of points, the most iterations with gradients and without. The latter are few
#: because each costs many evaluations, so that no run takes more than a few seconds.
LIMITS = {5: (400, 25), 1000: (50, 3)}
QUICK_LIMITS = {3: (25, 1), 12: (25, 1)}
#: The most points in a simplex or a swarm. A full simplex of the large problem has 4,001.
CROWD = 40


@dataclass
class Run:
    """`history` holds the CPU time and the value of each call of the cost."""

    name: str
    iterations: int
    calls: Counter[str]
    seconds: float
    cost: float
    converged: bool
    history: list[tuple[float, float]]


def noisy_path(count: int) -> np.ndarray:
    """A path that winds round the sphere, with 0.05 rad of noise on each axis."""
    t = 0.3 * np.arange(count)
    points = np.column_stack([np.cos(t), np.sin(t), 0.8 * np.sin(0.43 * t)])
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def measure(
    name: str,
    optimizer: Optimizer,
    problem: pymanopt.Problem,
    judge: pb.BezierProblem,
    **arguments: Any,
) -> Run:
    """Run an optimizer on a copy of the problem that counts its calls."""
    calls: Counter[str] = Counter()
    scale = getattr(problem, "cost_scale", 1.0)
    history, decorate = [], pymanopt.function.numpy(problem.manifold)

    def cost(point: np.ndarray) -> float:
        calls["cost"] += 1
        value = problem.cost(point)
        history.append((time.process_time() - began, scale * value))
        return value

    def gradient(point: np.ndarray) -> np.ndarray:
        calls["gradient"] += 1
        return problem.riemannian_gradient(point)

    def hessian(point: np.ndarray, vector: np.ndarray) -> np.ndarray:
        calls["hessian"] += 1
        return problem.riemannian_hessian(point, vector)

    counted = pymanopt.Problem(
        problem.manifold,
        decorate(cost),
        riemannian_gradient=decorate(gradient),
        riemannian_hessian=decorate(hessian),
        preconditioner=problem.preconditioner,
    )
    began = time.process_time()
    result = optimizer.run(counted, **arguments)
    seconds, point = time.process_time() - began, result.point
    converged = judge.converged(point, LEFT)
    return Run(name, result.iterations, calls, seconds, judge.cost(point), converged, history)


def compare(count: int, limit: int, blind_limit: int) -> list[Run]:
    data = noisy_path(count)
    options: dict[str, Any] = {"fidelity": FIDELITY, "samples": PER_SEGMENT * (count - 1) + 1}
    problem = pb.BezierProblem(Sphere(3), np.arange(count), data, preconditioned=False, **options)
    drop_in = pb.BezierProblem(Sphere(3), np.arange(count), data, **options)
    # The problem's own start is nearly optimal, so begin at a curve through the noisy data.
    through = pb.BezierProblem(Sphere(3), np.arange(count), data)
    product, start = problem.manifold, problem.point(through.spline(through.initial_point()))
    tolerance = TOLERANCE * np.sqrt(problem.cost(problem.initial_point()))
    by_autograd = pymanopt.function.autograd(product)(sphere_cost(data, FIDELITY, PER_SEGMENT))
    helped = pymanopt.Problem(product, by_autograd, preconditioner=problem.preconditioner)
    alone = pymanopt.Problem(product, by_autograd)
    quiet = {"verbosity": 0, "min_gradient_norm": tolerance, "max_iterations": limit}
    blind = {"verbosity": 0, "max_cost_evaluations": np.inf, "max_iterations": blind_limit}

    def crowd() -> list[np.ndarray]:
        # NelderMead refuses a simplex of exactly dim + 1 points, but takes any other number.
        others = range(min(product.dim + 2, CROWD) - 1)
        moved = (product.exp(start, 0.05 * product.random_tangent_vector(start)) for _ in others)
        return [start, *moved]

    # Pymanopt draws from NumPy's global generator.
    np.random.seed(0)  # noqa: NPY002
    swarm, recommended = crowd(), conjugate_gradient(tolerance, max_iterations=limit)
    plans: list[tuple[str, Optimizer, pymanopt.Problem, dict[str, Any]]] = [
        ("ConjugateGradient", recommended, problem, {}),
        ("TrustRegions", TrustRegions(**quiet), problem, {"mininner": 0}),
        ("SteepestDescent", SteepestDescent(**quiet), problem, {}),
        ("NelderMead", NelderMead(**blind), problem, {"initial_point": crowd()}),
        (
            "ParticleSwarm",
            ParticleSwarm(population_size=len(swarm), **blind),
            problem,
            {"initial_point": swarm},
        ),
        ("autograd, preconditioned", recommended, helped, {}),
        ("autograd alone", recommended, alone, {}),
    ]
    stock = [
        measure(f"{kind.__name__}, drop-in", kind(verbosity=0), drop_in, problem)
        for kind in (SteepestDescent, ConjugateGradient, TrustRegions)
    ]
    return stock + [
        measure(name, optimizer, target, problem, **{"initial_point": start, **arguments})
        for name, optimizer, target, arguments in plans
    ]


def print_runs(count: int, runs: list[Run]) -> None:
    print(f"\nSolvers, {count} points on S²")
    row = "  {:<28}{:>11}{:>7}{:>11}{:>10}{:>9}{:>15}  {}".format
    print(row("", "iterations", "costs", "gradients", "Hessians", "seconds", "final cost", ""))
    for run in runs:
        calls = (run.calls[kind] for kind in ("cost", "gradient", "hessian"))
        verdict = "converged" if run.converged else "NOT CONVERGED"
        print(
            row(run.name, run.iterations, *calls, f"{run.seconds:.2f}", f"{run.cost:.9f}", verdict)
        )


def draw_runs(ax: Axes, runs: list[Run]) -> None:
    best = min(run.cost for run in runs)
    for run in runs:
        seconds, costs = np.transpose(run.history)
        excess = np.maximum(np.minimum.accumulate(costs) / best - 1, 1e-13)
        seconds = np.maximum(seconds, 1e-3)
        (line,) = ax.loglog(seconds, excess, label=run.name, drawstyle="steps-post")
        ax.plot(seconds[-1], excess[-1], "o" if run.converged else "x", color=line.get_color())
    ax.plot([], [], "ko", label="converged")
    ax.plot([], [], "kx", label="not converged")
    ax.set(xlabel="seconds of CPU")
    ax.spines[["top", "right"]].set_visible(False)


def main(options: argparse.Namespace) -> None:
    sizes = QUICK_LIMITS if options.quick else LIMITS
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, count in zip(axes, sizes, strict=True):
        runs = compare(count, *sizes[count])
        print_runs(count, runs)
        draw_runs(ax, runs)
        ax.set_title(f"{count:,} points")
    axes[0].set_ylabel("cost above the best, relatively")
    axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    save(figure, "solvers", options)


if __name__ == "__main__":
    main(read_options(__doc__))
