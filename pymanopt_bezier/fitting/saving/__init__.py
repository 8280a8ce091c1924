"""The saved form of curves: format 3.

It is a NumPy `.npz` archive. Its array `header` holds the bytes of a JSON object with `format`,
`version` and a list `curves`. Each curve has `kind`, `name`, `metadata` and `parts`; each part has
its manifold, its `report` and its `model`. In those two, a dictionary stands under the key `items`,
and `{"array": name}` points to an array of the part. An infinite number is written `Infinity`. A
manifold is its `name`, its `arguments` and any `keywords`, such as `k`; an argument that is an
array stands under the key `ndarray`.

The arrays of a part are named `<curve number>.<part>.<name>`:

- `knots`, `degrees`, `pinned`: the segments, on times from the first stamp, and which junctions
  are fixed.
- `control`: the control points as columns, each junction once.
- `stamps`, `points`, `wild`, `breaks`: the rows in order of time, which are outliers, and the row
  before each break.
- `fitted_times`, `fitted_weights`: the rows that shaped the curve; a pinned one has the weight 0.
- `residuals`, `outliers`, `dropped`, `gaps`: those of the report.

A column holds Pymanopt's point, flattened row by row, with each complex entry as its real and then
its imaginary part. The exceptions are SO(2), as cosine and sine; SO(3), as a quaternion x, y, z, w;
a positive definite matrix A·Aᴴ, as a factor A; and `Positive`, as the logarithms of the entries.
The factors of a product, and the copies of a manifold with `k`, come one after another.

The `model` holds what the band depends on beyond plain weights:

- `penalty`, `tension`: as the options.
- `profile`: times, and the time scale at each as a multiple of the report's.
- `matrices`: the inverse covariance of each fitted row, `(d, d, rows)`.
- `shares`: for factors or axes with smoothings of their own, their `dims`, `fidelities` and
  `intensities`, and in flat space their `directions`.
- `liveliness`: for each share, or for the whole, the local factors on the variance: `noise` at each
  fitted row and `motion` in each interval.
- `band`: the matrix `band_factor`.
- `velocities`, `accelerations`: their times and their weights, with 0 for one that is met exactly.

`migration.py` has what differs in formats 1 and 2. A change to any of this needs a new format
number, a migration, and a new file beside those in `tests/fitting/saved/`, which
`python tests/saved_curves.py` writes.
"""
