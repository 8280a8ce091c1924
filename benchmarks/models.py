"""The price of the other penalties, beside the default fit."""

from functools import partial

from tools import best_times, recording

import pymanopt_bezier as pb

MODELS = {
    'penalty="jerk"': {"penalty": "jerk"},
    "tension=1": {"tension": 1.0},
    'penalty="auto"': {"penalty": "auto"},
    'smoothing="adaptive"': {"smoothing": "adaptive"},
    'covariance="auto"': {"covariance": "auto"},
}


def main(rows: int = 10_000) -> None:
    fit = partial(pb.fit_rotations, *recording(rows))
    default, *others = best_times(fit, *(partial(fit, **options) for options in MODELS.values()))
    print(f"{rows:,} rotations by default: {default:.2f} s")
    for name, seconds in zip(MODELS, others, strict=True):
        print(f"  {name:22}{seconds / default:5.1f} times that")


if __name__ == "__main__":
    main()
