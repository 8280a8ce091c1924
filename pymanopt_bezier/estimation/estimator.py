"""From flat series to all that their options left open."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array, blocks, dot, joined
from .axes import principal_axes
from .batch import Batch
from .liveliness import varying_scales
from .loss import Losses, between, cross_validation, expected_losses, least_score
from .model import Knowledge, explain
from .penalties import best_penalties, under_tension
from .rounding import timing_variances
from .scatter import scatters_at
from .series import Axes, Findings, FlatSeries, Question, batch_of
from .spectrum import STEP, Bands, Spectrum

#: Past the finest band the time scale is so many octaves shorter, a tenth of an even interval,
#: which passes 99% of the fastest wiggle. Past the coarsest it is twice the length of the series.
_PAST_FINEST, _PAST_COARSEST = 1.3, 2.0
#: What that leaves of white rows has under 1 / this of their variance, with room to spare.
_PASSED = 1e4
#: With fewer rows for each axis, some direction would look exact by chance. With more axes than the
#: second, reading each alone would cost more than the fit.
_ROWS_FOR_AN_AXIS, _MOST_AXES = 5, 256
#: Parts differ widely if a common smoothing raises the logarithm of one's squared error by this
#: much, beyond what chance gives a part that has only a few degrees of freedom.
_WIDELY, _BY_CHANCE = 0.2, 12.0
#: Errors count as white if they blur the curve by under this many times what their variance says.
WHITE_WITHIN = 1.25
#: One band matrix of all rows resolves λ up to 4 to this power.
_STIFFEST = 18
#: The rows over which weights are averaged, to see whether whole stretches are light.
_STRETCH = 16


@dataclass(frozen=True)
class _Choices:
    """For each spectrum, at its least loss. Variances are those of a row of mean weight.

    Attributes:
        octaves: Finite, of the time scale.
        powers: As in `Findings`.
        residuals: The variance of the errors, as the residuals show it.
        freedom: The degrees of freedom, over all axes.
    """

    losses: Losses
    octaves: Array
    edges: Array
    powers: Array
    residuals: Array
    freedom: Array


def estimate(series: Sequence[FlatSeries], question: Question) -> list[Findings]:
    """For series with one number of coordinates. Each gets what it would get alone."""
    scatters = np.zeros(len(series))
    if question.scatter:
        stated = [each.variances for each in series]
        scatters = np.array([np.median(each) or each.max() or 1.0 for each in stated])
        if any(each.min() < each.max() for each in stated):
            # The weights depend on the scatter, but it hardly depends on them.
            found = _Reading(series, scatters, question).scatters()
            scatters = np.maximum(found, 1e-3 * scatters)
    reading = _Reading(series, scatters, question)
    return reading.findings(reading.scatters() if question.scatter else scatters)


class _Reading:
    """A batch of series under one set of weights. Its spectrum is read only if it is needed."""

    def __init__(self, series: Sequence[FlatSeries], scatters: Array, question: Question) -> None:
        self._series, self._question = series, question
        self._batch, self._units = batch_of(series, scatters)
        self._intervals, self._dim = self._column("interval"), series[0].dim
        if question.rule or question.axes == "apart":
            self._known = self._knowledge()
            self._bands, self._choices = self._read(question.order)

    def _column(self, name: str) -> Array:
        return np.array([getattr(each, name) for each in self._series], dtype=float)

    def _knowledge(self) -> Knowledge:
        batch, stated = self._batch, np.zeros(len(self._series))
        if self._series[0].are_stated:
            variances = joined([each.variances for each in self._series])
            stated = batch.sums(np.minimum(batch.weights * variances, 1e300)) / batch.sizes
        moves = np.diff(batch.values, prepend=batch.values[:, :1])
        steps = batch.sums(dot(moves, moves) * (batch.steps > 0) * (batch.steps < 10))
        self._timing = timing_variances(batch) / self._dim
        rounding = np.array([np.mean(each.rounding) for each in self._series]) + self._timing
        columns = self._column("typical"), self._column("largest"), stated, rounding
        steps = steps / batch.sizes / self._dim + 1e-300
        return Knowledge(*np.array([*columns, steps, batch.sizes])[:, :, None])

    def _read(self, order: int) -> tuple[Bands, _Choices]:
        bands = Bands(self._batch, order, self._column("resolution") ** 2 + 1e-290)
        return bands, self._choose(bands.spectrum(self._dim), self._known, order)

    def _choose(self, spectrum: Spectrum, known: Knowledge, order: int) -> _Choices:
        """Explanations take the square of the number of bands, and so go in blocks."""
        count, bands = spectrum.power.shape
        parts = [
            _chosen(spectrum[part], known[part], order, self._question.rule)
            for part in blocks(count, 4 * bands * bands)
        ]
        grids, values, powers = (np.concatenate(each) for each in zip(*parts, strict=True))
        losses, repeats = Losses(grids, values), count // self._batch.count
        best = losses.best()
        if self._question.rule == "cross-validation" and repeats == 1:
            best = least_score(self._batch, order, best)
        edges = np.where(np.isinf(best), np.sign(best), 0).astype(int)
        ends = self._batch.times[self._batch.starts[1:] - 1]
        coarsest = np.tile(np.log2(_PAST_COARSEST * ends), repeats)
        shifts = np.tile(_for_light_stretches(self._batch, order), repeats)
        finest = spectrum.octaves[:, 0] - STEP / 2 - _PAST_FINEST
        # There the residuals go as τ to the power of the penalty, and must fit stated errors.
        within = np.where(known.stated > 0, known.stated / spectrum.power[:, :1], 1.0)[:, 0]
        finest += np.minimum(np.log2(_PASSED * within) / (4 * order), 0.0)
        octaves = np.clip(best + shifts, finest, coarsest)
        above = spectrum.octaves + STEP / 2
        stopped = between(above, spectrum.stopped, octaves)
        residuals = between(above, spectrum.misfit / (spectrum.stopped + 1e-9), octaves)
        powers = between(spectrum.octaves, powers, octaves)
        # Rows that lie on a geodesic leave nothing to choose.
        edges *= residuals > 100 * np.tile(self._column("resolution") ** 2 + 1e-290, repeats)
        freedom = (spectrum.stopped[:, -1] - stopped + order) * spectrum.axes[:, 0]
        return _Choices(losses, octaves, edges, powers, residuals, freedom)

    def _octaves(self) -> Array:
        if self._question.rule:
            return self._choices.octaves
        with np.errstate(divide="ignore"):
            return np.log2(self._column("time_scale") / self._intervals)

    def scatters(self) -> Array:
        order, tensions = self._question.order, self._column("tension") / self._intervals
        smoothings = 4 ** (order * self._octaves().clip(-9, _STIFFEST / order))
        stated = joined([each.variances for each in self._series])
        return scatters_at(self._batch, order, smoothings, tensions, stated, self._dim)

    def findings(self, scatters: Array) -> list[Findings]:
        question, batch, intervals = self._question, self._batch, self._intervals
        orders = np.full(batch.count, question.order)
        choices = self._choices if question.rule else None
        octaves = self._octaves()
        tensions = self._column("tension") / intervals
        if question.tension:
            for_jerk = None
            if question.jerk:
                for_jerk = self._read(3)[1].octaves if choices else octaves
            smoothings = 16 ** octaves.clip(max=30)
            tensions, is_jerk = best_penalties(
                batch, smoothings, for_jerk if for_jerk is None else 64**for_jerk, not choices
            )
            if for_jerk is not None:
                orders, octaves = orders + is_jerk, np.where(is_jerk, for_jerk, octaves)
        units = batch_of(self._series, scatters)[1] if question.scatter else self._units

        def fidelities(octaves: Array) -> Array:
            """From `(..., series)` octaves."""
            smoothings = under_tension(4.0 ** (orders * octaves), tensions)
            return 2 / (smoothings * intervals ** (2 * orders - 1) * units)

        tables = [(np.zeros(0), np.zeros(0))] * batch.count
        chosen, found_by = np.full(batch.count, np.nan), np.zeros((4, batch.count))
        if question.rule or question.axes == "apart":
            own = self._choices
            found_by = np.array([own.powers * units, own.residuals * units, own.freedom, own.edges])
        if choices:
            chosen = fidelities(octaves)
            grids = np.log(fidelities(choices.losses.octaves.T).T)
            tables = list(zip(grids, choices.losses.values, strict=True))
        figures = (
            chosen,
            orders,
            tensions * intervals,
            scatters,
            *found_by[:3],
            found_by[3].astype(int),
        )
        columns = zip(*(each.tolist() for each in figures), tables, strict=True)
        found = [Findings(*each) for each in columns]
        if question.axes != "pooled" and (axes := self._axes()) is not None:
            directions, own, is_apart = axes
            table = fidelities(
                own.octaves.reshape(-1, batch.count) + octaves - self._choices.octaves
            )
            by_axis = [each.reshape(table.shape) * units for each in (own.powers, own.residuals)]
            for i in np.flatnonzero(is_apart).tolist():
                figures = table[:, i], *(each[:, i] for each in by_axis)
                found[i] = replace(found[i], axes=Axes(directions[i], *figures))
        if question.rule == "adaptive":
            smoothings = under_tension(4.0 ** (orders * octaves), tensions)
            for i in (i for i, each in enumerate(found) if each.axes is None):
                found[i] = replace(
                    found[i], scales=self._scales(i, orders[i], tensions, smoothings)
                )
        return found

    def _axes(self) -> tuple[Array, _Choices, Array] | None:
        """The principal axes, their choices axis by axis, and which series are to heed them."""
        batch, dim, pooled = self._batch, self._dim, self._choices
        has_rows = batch.sizes >= _ROWS_FOR_AN_AXIS * dim
        if not (1 < dim <= _MOST_AXES and has_rows.any()):
            return None
        directions = principal_axes(self._bands, batch.count)
        spectra = [self._bands.spectrum(1, directions[:, [axis]]) for axis in range(dim)]
        spectrum, known = Spectrum.join(spectra), self._known[np.tile(np.arange(batch.count), dim)]
        moves = np.diff(batch.values, prepend=batch.values[:, :1]) * (batch.steps > 0)
        along = np.einsum("nij,jn->in", batch.spread(directions.T).T, moves * (batch.steps < 10))
        steps = (batch.sums(along**2) / batch.sizes).reshape(-1, 1) + 1e-300
        grids = np.array([np.broadcast_to(each.rounding, dim) for each in self._series])
        rounding = np.einsum("sij,sj->is", directions**2, grids).reshape(-1, 1)
        rounding += np.tile(self._timing, dim)[:, None] * steps / known.step
        known = replace(known, step=steps, rounding=rounding)
        own = self._choose(spectrum, known, self._question.order)
        if self._question.axes == "apart":
            return directions, own, has_rows
        # An axis that holds nothing but the rounding of the others has no needs.
        is_empty = spectrum.misfit[:, -1] < 1e-18 * np.tile(
            self._known.step[:, 0] * batch.sizes, dim
        )
        is_empty |= spectrum.power.max(axis=1) < 1e2 * np.tile(self._column("resolution") ** 2, dim)
        common, finest = np.tile(pooled.octaves, dim), spectrum.power[:, 0].reshape(dim, -1)
        # The liveliest axis is in the common spectrum too, so only far less noise can ask for less.
        ratios = (finest / finest.mean(axis=0)).ravel()
        quieter = np.minimum(np.log2(10 * ratios), 0.0)
        least = common - np.log2(dim) / 4 + quieter
        # Nor is it noise in one axis that is motion, and as large, in all together.
        follows = is_empty | ((common < -1) & (np.abs(ratios - 1) < 0.3))
        own = replace(own, octaves=np.where(follows, common, np.maximum(own.octaves, least)))
        freedom = np.maximum(own.freedom, np.tile(pooled.freedom, dim) / dim)
        is_unlike = differs_widely(own.losses.at(common) - own.losses.at(own.octaves), freedom)
        return directions, own, has_rows & is_unlike.reshape(dim, -1).any(axis=0)

    def _scales(self, series: int, order: int, tensions: Array, smoothings: Array) -> Array | None:
        power, residual = self._choices.powers[series], self._choices.residuals[series]
        rows = self._batch.take(self._batch.series == series)
        rows = replace(rows, series=0 * rows.series, count=1)
        noise, is_white = max(power, residual) * self._dim, power < WHITE_WITHIN * residual
        return varying_scales(rows, order, tensions[series], smoothings[series], noise, is_white)


def differs_widely(losses: Array, freedom: Array) -> Array:
    """Whether parts lose too much at a common smoothing. `freedom` is that at the finer one."""
    return losses > _WIDELY + _BY_CHANCE / freedom


def _chosen(
    spectrum: Spectrum, known: Knowledge, order: int, rule: str | None
) -> tuple[Array, Array, Array]:
    """The losses' two arrays, and the expected power of the errors in each band."""
    if rule == "cross-validation":
        losses = cross_validation(spectrum)
        return losses.octaves, losses.values, 0 * spectrum.power
    found = explain(spectrum, known, order)
    firsts = np.flatnonzero(np.diff(found.series, prepend=-1))
    losses = expected_losses(spectrum, found, order)
    powers = np.add.reduceat(found.probability[:, None] * found.errors, firsts)
    return losses.octaves, losses.values, powers


def _for_light_stretches(batch: Batch, order: int) -> Array:
    """The octaves from the least weighted error to the least plain one.

    Where rows weigh w, the time scale is w^(−1/p) of the common one, for the power p. The squared
    bias there goes as 1 / w², and the variance as w^(1/p − 1). Both change little with a few light
    rows, and much with a whole stretch of them.
    """
    if (batch.weights == batch.weights[0]).all():
        return np.zeros(batch.count)
    ranks = np.arange(len(batch.times)) - batch.starts[batch.series]
    # The last stretch of a series takes the rows that are left over.
    room = batch.sizes[batch.series] - ranks >= _STRETCH
    firsts = np.flatnonzero((ranks == 0) | ((ranks % _STRETCH == 0) & room))
    sizes = np.diff(firsts, append=len(ranks))
    w, root = np.add.reduceat(batch.weights, firsts) / sizes, 1 / (2 * order)
    plain_bias, bias, plain_variance, variance = (
        np.bincount(batch.series[firsts], sizes * w**each) for each in (-2, -1, root - 1, root)
    )
    return np.log2(plain_variance / variance * bias / plain_bias) / (4 * order + 1)
