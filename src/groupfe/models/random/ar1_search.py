"""Every maximum of a serial model's likelihood: a profile over rho, then a climb from each peak."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from groupfe.errors import ConvergenceError
from groupfe.models.random.ar1_integration import series_length
from groupfe.models.random.ar1_likelihood import INITIAL_SIGMA, RHO, Point, SerialLikelihood
from groupfe.models.random.base import ACCURACY, COARSENESS, LARGEST_SIGMA, runaway_sigma

LARGEST_RHO = 0.98
FAR_BEHIND = 30.0  # in log-likelihood: such a maximum is kept, but not refined
STEP = 0.2  # of the profile, in the inverse tanh of rho
ALWAYS = -0.76, 0.88  # the profile covers these, and goes on for as long as it rises
MAX_STEPS = 60
LONGEST_SERIES = 250  # that a second refinement may need; the time grows as its square


@dataclass(frozen=True, eq=False)
class Peak:
    point: Point
    information: np.ndarray
    free: np.ndarray  # the parameters that are estimated, and not on a bound
    moved: float  # standard errors by which the last refinement moved the estimates


@dataclass(frozen=True, eq=False)
class ProfilePoint:
    """On the profile. Its height and slope allow for the step that was not worth taking."""

    parameters: np.ndarray
    loglik: float
    slope: float
    nodes_from: Point  # the last one that was evaluated
    is_close: bool = True

    @property
    def place(self) -> float:
        return float(self.parameters[RHO])

    def as_peak(self, model: SerialLikelihood) -> Peak:
        """With rho as given, and only a rough information. The search's precision may not do."""
        own = self if self.is_close else _stop(model, self.parameters, self.nodes_from)
        point = replace(own.nodes_from, parameters=own.parameters, loglik=own.loglik)
        return Peak(point, model.outer_product(point), model.free, np.inf)


def search(
    model: SerialLikelihood, serial: bool, within: float = np.inf
) -> tuple[list[Peak], list[ProfilePoint]]:
    """The peaks, best first, and the profile. Unless `serial`, rho stays at zero.

    A peak whose log-likelihood is not `within` so much of the best is left out.
    """
    middle = _stop(model, model.start, None)
    if not serial:
        metric = model.information(middle.nodes_from, model.free)
        return [_summit(model, middle.nodes_from, model.free, metric, True)], [middle]
    # Uphill first, so that the other side knows how far behind it lies.
    uphill = 1 if middle.slope > 0 else -1
    first = _sweep(model, middle, uphill, middle.loglik)
    second = _sweep(model, middle, -uphill, max(stop.loglik for stop in first))
    profile = sorted([*first, *second[1:]], key=lambda stop: stop.place)
    free, peaks = np.append(model.free[:RHO], True), list[Peak]()
    candidates = _candidates(profile)
    if other := _other_branch(model, profile):
        candidates.append(other.parameters)
        profile = [other if stop.place == other.place else stop for stop in profile]
    for parameters in candidates:
        point = model.evaluate(parameters, COARSENESS[0], None)
        point, metric, *_ = _climb(model, point, free, model.outer_product(point), 0.02)
        if any(_same(point, found.point) for found in peaks):
            continue
        best = max((found.point.loglik for found in peaks), default=-np.inf)
        if best - point.loglik > within:
            continue
        try:
            is_close = best - point.loglik < FAR_BEHIND * _size(model)
            peak = _summit(model, point, free, metric, is_close)
        except ConvergenceError:
            if not peaks:  # the highest must be reached; a lower one may be a mere shoulder
                raise
            continue
        if not any(_same(peak.point, found.point) for found in peaks):
            peaks.append(peak)
    return sorted(peaks, key=lambda peak: -peak.point.loglik), profile


def _same(first: Point, second: Point) -> bool:
    return abs(first.rho - second.rho) < 0.03 and abs(first.loglik - second.loglik) < 0.1


def _stop(
    model: SerialLikelihood, parameters: np.ndarray, near: Point | None, behind: float = 0.0
) -> ProfilePoint:
    """The further the profile lies `behind` its best so far, the less precision it needs."""
    parameters, sigma = parameters.copy(), model.sigma_place
    # At sigma = 0 its score vanishes, even where the likelihood would rise.
    parameters[sigma] = np.copysign(max(abs(parameters[sigma]), 0.15), parameters[sigma])
    rough = behind > FAR_BEHIND * _size(model)
    point = model.evaluate(parameters, COARSENESS[0] * (1.3 if rough else 1), near)
    tolerance = max(0.2 * _size(model), (0.2 if rough else 0.08) * behind)
    point, metric, step, _ = _climb(model, point, model.free, model.outer_product(point), tolerance)
    slope = point.gradient[RHO] - metric[RHO] @ step
    is_close = not rough and point.gradient @ step < 0.2 * _size(model)
    height = point.loglik + point.gradient @ step / 2
    return ProfilePoint(point.parameters + step, height, slope, point, bool(is_close))


def _sweep(
    model: SerialLikelihood, middle: ProfilePoint, direction: int, best: float
) -> list[ProfilePoint]:
    stops, edge = [middle], np.arctanh(LARGEST_RHO)
    while abs(stops[-1].place) < edge:
        last, size = stops[-1], STEP
        if not ALWAYS[0] < np.tanh(last.place) < ALWAYS[1]:
            if direction * last.slope <= 0:
                break
            size = 1.5 * STEP
        parameters, place = last.parameters.copy(), min(abs(last.place) + size, edge) * direction
        if len(stops) > 1:
            trend = last.parameters - stops[-2].parameters
            parameters += (trend * (place - last.place) / trend[RHO]).clip(-0.5, 0.5)
        parameters[RHO] = place
        best = max(best, last.loglik)
        behind = best - last.loglik - last.slope * (place - last.place)
        stop = _stop(model, _within_bounds(model, parameters), last.nodes_from, behind)
        if not np.isfinite(stop.loglik):  # some history is all but impossible from here on
            break
        stops.append(stop)
    return stops


def _other_branch(model: SerialLikelihood, profile: list[ProfilePoint]) -> ProfilePoint | None:
    """At a high rho, a large initial sigma can fit better: it loosens the first errors' link."""
    last = next(stop for stop in profile if np.tanh(stop.place) > ALWAYS[1] or stop is profile[-1])
    behind = max(stop.loglik for stop in profile) - last.loglik
    if not model.free[INITIAL_SIGMA] or behind > 8 * _size(model):
        return None
    parameters = last.parameters.copy()
    parameters[INITIAL_SIGMA] = np.copysign(
        2 * model.start[INITIAL_SIGMA], parameters[model.sigma_place]
    )
    parameters[model.sigma_place + 4 : INITIAL_SIGMA] *= 1.3  # the initial equation's scale
    other = _stop(model, parameters, None)
    return other if other.loglik > last.loglik + 0.3 * _size(model) else None


def _size(model: SerialLikelihood) -> float:
    """Differences in log-likelihood grow with the units, and the search's steps should not."""
    return max(len(model.weight) / 1500, 1)


def _candidates(profile: list[ProfilePoint]) -> list[np.ndarray]:
    """Where a cubic through the stops has its peaks, highest first."""
    from scipy import interpolate  # slow to load, and other estimators never need it

    places, heights, slopes = np.array([(s.place, s.loglik, s.slope) for s in profile]).T
    curve = interpolate.CubicHermiteSpline(places, heights, slopes)
    peaks = [place for place in curve.derivative().roots(extrapolate=False) if curve(place, 2) < 0]
    peaks += ([places[0]] if slopes[0] < 0 else []) + ([places[-1]] if slopes[-1] > 0 else [])
    between = interpolate.make_interp_spline(places, [stop.parameters for stop in profile], k=1)
    return [between(place) for place in sorted(peaks, key=lambda place: -curve(place))]


def _summit(
    model: SerialLikelihood, point: Point, free: np.ndarray, metric: np.ndarray, refine: bool
) -> Peak:
    """From near a maximum. Refine the nodes and the series until that moves no estimate.

    The information costs a dozen evaluations, so the `metric` that was learnt serves until then.
    """
    if not refine:
        information = model.information(point, free)
        point = _climb(model, point, free, information, 1e-3)[0]
        return Peak(point, information, _movable(model, point, free), 0.0)
    moved = np.inf
    for coarse, fine in pairwise(COARSENESS):
        point, metric, step, done = _climb(model, point, free, metric, 1e-4)
        if coarse < 1 and series_length(point.rho, fine) > LONGEST_SERIES:
            break
        point = model.evaluate(point.parameters + step, fine, point)
        step = _newton(model, point, free, metric)
        moved = np.sqrt(abs(point.gradient @ step))
        if done and moved < ACCURACY:
            break
    for _ in range(2):
        measured = model.evaluate(point.parameters + step.clip(-0.1, 0.1), coarse, point)
        information = model.information(measured, free)
        point, _, step, done = _climb(model, point, free, information, 1e-5)
        if done and np.abs(point.parameters - measured.parameters).max() < 0.015:
            break
    if not np.isfinite(point.loglik) or point.gradient @ step > 0.01:
        raise ConvergenceError(
            "the model with serial correlation did not converge: look for terms that are almost "
            "collinear, or that almost predict the outcome"
        )
    return Peak(point, information, _movable(model, point, free), float(moved))


def _within_bounds(model: SerialLikelihood, parameters: np.ndarray) -> np.ndarray:
    """Far above sigma, the initial sigma only rescales its equation, and costs many nodes."""
    initial = 3 * model.start[model.sigma_place] + 1.5 * abs(parameters[model.sigma_place])
    bounds = np.array([initial, np.arctanh(LARGEST_RHO)])
    return np.append(parameters[:INITIAL_SIGMA], parameters[INITIAL_SIGMA:].clip(-bounds, bounds))


def _movable(
    model: SerialLikelihood, point: Point, free: np.ndarray, push: np.ndarray | None = None
) -> np.ndarray:
    """Without those that the gradient, or another `push`, presses against a bound."""
    direction = np.sign(point.gradient if push is None else push)
    pushed = point.parameters + direction * np.r_[np.zeros(len(free) - 2), 0.02, 1e-9]
    return free & (_within_bounds(model, pushed) == pushed)


def _positive(matrix: np.ndarray) -> np.ndarray:
    """Away from a maximum the likelihood need not be concave, and along a ridge it is flat."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(np.abs(values), 1e-3)) @ vectors.T


def _newton(
    model: SerialLikelihood, point: Point, free: np.ndarray, metric: np.ndarray
) -> np.ndarray:
    step, free = np.zeros(len(free)), _movable(model, point, free)
    step[free] = np.linalg.solve(_positive(metric[np.ix_(free, free)]), point.gradient[free])
    # Along a ridge the step can cross a bound that the gradient points away from.
    inside = _movable(model, point, free, step)
    return step if (inside == free).all() else _newton(model, point, inside, metric)


def _climb(
    model: SerialLikelihood, point: Point, free: np.ndarray, metric: np.ndarray, tolerance: float
) -> tuple[Point, np.ndarray, np.ndarray, bool]:
    """BFGS, until the next step's squared length in standard errors is below `tolerance`.

    Return the point, the curvature that was learnt, that step, and whether it got there.
    """
    metric, sigma, block = metric.copy(), model.sigma_place, np.ix_(free, free)
    metric[block] = _positive(metric[block])
    reach = np.full(len(free), 1.0)
    for _ in range(MAX_STEPS):
        reach[[sigma, INITIAL_SIGMA]] = 0.4 * (1 + np.abs(point.parameters[[sigma, INITIAL_SIGMA]]))
        reach[RHO] = STEP
        step = _newton(model, point, free, metric)
        gain = point.gradient @ step
        step /= max(np.abs(step / reach).max(), 1)
        allowed = _within_bounds(model, point.parameters + step) - point.parameters
        if (share := allowed[INITIAL_SIGMA] / (step[INITIAL_SIGMA] or np.inf)) > 0:
            allowed = _within_bounds(model, point.parameters + share * step) - point.parameters
        step = allowed
        if gain < tolerance or not np.isfinite(point.loglik):
            # A long step that gains so little runs along a ridge, and is no improvement.
            return point, metric, step * (np.abs(step / reach).max() < 0.5), True
        for _ in range(8):
            trial = model.evaluate(point.parameters + step, point.coarseness, point)
            # Slopes show a small rise more surely than heights, which shift with the nodes.
            rise = (point.gradient + trial.gradient) @ step / 2
            fall = point.loglik - trial.loglik
            if fall < 0 or (rise > 0 and fall < 0.02 - 1e-5 * point.loglik):
                break
            step *= 0.35
        else:
            break
        if abs(trial.parameters[sigma]) > LARGEST_SIGMA:
            raise runaway_sigma()
        expected, seen = metric @ step, (point.gradient - trial.gradient) * free
        curvature, expected = expected @ step, expected * free
        if seen @ step < 0.2 * curvature:  # Powell's damping keeps the metric positive
            seen = expected + (seen - expected) * 0.8 * curvature / (curvature - seen @ step)
        metric += np.outer(seen, seen) / (seen @ step) - np.outer(expected, expected) / curvature
        point = trial
    return point, metric, step, False
