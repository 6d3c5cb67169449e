"""The mass of a Gaussian in half-spaces, slabs and balls."""

import math
from typing import NamedTuple

from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.risk.vectors import Sym, Vec, dot, eigen, norm, unit, variance_along

FAR = 7.0  # σ beyond which a mass is bounded rather than integrated; under 1.4e-10 lies there
CORE = 6.5
ROUNDING = 1e-9  # relative allowance for floating-point error in the series


class Effort(NamedTuple):
    """How much work an integral may take. Its bounds hold whatever the effort; more brings them closer."""

    series: float  # the largest R²/λ for the series, which takes about half that many terms
    strips: int  # across an axis that is too thin for the series


QUICK = Effort(1000.0, 32)  # microseconds
THOROUGH = Effort(40_000.0, 1024)  # up to milliseconds


@helper
def tail(gap: float, variance: float) -> float:
    """P(X ≥ gap) for X ~ N(0, variance), also when the variance is zero."""
    if variance <= 0:
        return 0.0 if gap > 0 else 1.0
    return 0.5 * math.erfc(gap / math.sqrt(2 * variance))


@helper
def slab(low: float, high: float, variance: float) -> float:
    """P(low ≤ X ≤ high) for X ~ N(0, variance), accurate far out on either side."""
    if variance <= 0:
        return 1.0 if low <= 0 <= high else 0.0
    if low + high < 0:
        low, high = -high, -low
    return tail(low, variance) - tail(high, variance)


@kernel
def radial_tail(gap: float, variance: float, dimension: int) -> float:
    """P(|X| ≥ gap) for isotropic X, and so a bound for any X whose largest variance this is."""
    if gap <= 0 or variance <= 0:
        return 0.0 if gap > 0 else 1.0
    z = gap / math.sqrt(variance)
    ring = math.exp(-z * z / 2)
    return ring if dimension == 2 else 2 * tail(z, 1.0) + math.sqrt(2 / math.pi) * z * ring


@kernel
def contour_scale(risk: float, dimension: int) -> float:
    """sqrt(χ²⁻¹(1 - risk)): the radius, in σ, of the ball that holds all but `risk`."""
    low, high = 0.0, 40.0
    for _ in range(50):
        middle = (low + high) / 2
        if radial_tail(middle, 1.0, dimension) > risk:
            low = middle
        else:
            high = middle
    return high


@kernel
def ball_probability(mean: Vec, covariance: Sym, radius: float, dimension: int, effort: Effort) -> tuple[float, float]:
    """Lower and upper bounds on P(|X| ≤ radius) for X ~ N(mean, covariance).

    They agree to eight digits unless some σ is under radius / 31 (QUICK) or radius / 200 (THOROUGH).
    """
    variances, axes = eigen(covariance, dimension)
    variances = (max(variances[0], 0.0), max(variances[1], 0.0), max(variances[2], 0.0))
    gap, outward = norm(mean) - radius, variance_along(covariance, unit(mean))
    low, high = 1 - radial_tail(-gap, variances[0], dimension), tail(gap, outward)
    if high - low < 1e-12:
        return min(low, high), high
    if radius**2 > CORE**2 * variances[0]:  # the ball holds a cylinder, along the mean, that is CORE σ wide
        half = math.sqrt(radius**2 - CORE**2 * variances[0])
        low = max(low, slab(-half - norm(mean), half - norm(mean), outward) - radial_tail(CORE, 1.0, 2))
    center = (dot(axes[0], mean), dot(axes[1], mean), dot(axes[2], mean))
    if dimension == 2:
        found = _in_disc(center, variances, radius * radius, effort)
    else:
        found = _in_sphere(center, variances, radius * radius, effort)
    return max(low, found[0]), min(high, found[1])


@helper
def _in_sphere(center: Vec, variances: Vec, r2: float, effort: Effort) -> tuple[float, float]:
    if r2 < effort.series * variances[2]:
        return _series(center, variances, r2, 3)
    each = Effort(effort.series / 16, effort.strips // 4)  # there are many discs to sum
    low, high = 0.0, 2 * tail(FAR, 1.0)
    for index in range(each.strips if variances[2] > 0 else 1):
        mass, nearest, farthest = _strip(center[2], variances[2], index, each.strips)
        low += mass * _in_disc(center, variances, r2 - farthest**2, each if variances[2] > 0 else effort)[0]
        high += mass * _in_disc(center, variances, r2 - nearest**2, each if variances[2] > 0 else effort)[1]
    return low, high


@kernel
def _in_disc(center: Vec, variances: Vec, r2: float, effort: Effort) -> tuple[float, float]:
    if r2 <= 0:
        return 0.0, 0.0
    if r2 < effort.series * variances[1]:
        return _series(center, variances, r2, 2)
    low, high = 0.0, 2 * tail(FAR, 1.0)
    for index in range(effort.strips if variances[1] > 0 else 1):
        mass, nearest, farthest = _strip(center[1], variances[1], index, effort.strips)
        low += mass * _in_chord(center[0], variances[0], r2 - farthest**2)
        high += mass * _in_chord(center[0], variances[0], r2 - nearest**2)
    return low, high


@helper
def _in_chord(center: float, variance: float, r2: float) -> float:
    return slab(-math.sqrt(r2) - center, math.sqrt(r2) - center, variance) if r2 >= 0 else 0.0


@helper
def _strip(center: float, variance: float, index: int, strips: int) -> tuple[float, float, float]:
    """A strip across a thin axis: its mass, and its least and greatest distance from zero."""
    if variance == 0:
        return 1.0, abs(center), abs(center)
    z = FAR * (2 * index / strips - 1)
    next_z = z + 2 * FAR / strips
    low, high = center + z * math.sqrt(variance), center + next_z * math.sqrt(variance)
    return slab(z, next_z, 1.0), max(low, -high, 0.0), max(-low, high)


@kernel
def _series(center: Vec, variances: Vec, r2: float, size: int) -> tuple[float, float]:
    """Ruben's (1962) mixture of χ² distributions over the first `size` principal axes.

    With λ the least variance and x = r2 / 2λ, the mass is Σₙ pₙ (c₀ + ... + cₙ), where
    pₙ = e⁻ˣ x^(n + size/2) / Γ(n + size/2 + 1). Every term is positive and the cₙ sum to 1, so the
    remainder is at most the sum of the remaining pₙ. With equal variances this is the noncentral χ².
    """
    least, order = variances[size - 1], size / 2
    x = r2 / (2 * least)
    third = variances[2] if size == 3 else least
    ratio = (least / variances[0], least / variances[1], least / third)
    shift = (center[0] ** 2 / variances[0], center[1] ** 2 / variances[1], center[2] ** 2 / third * (size - 2))
    log_scale = (math.log(ratio[0] * ratio[1] * ratio[2]) - shift[0] - shift[1] - shift[2]) / 2
    log_scale += order * math.log(x) - x - math.lgamma(order + 1)
    c = cumulative = p = total = 1.0  # all in units of exp(log_scale), which would underflow
    first = second = third_axis = (0.0, 0.0)
    terms = int(x + 7 * math.sqrt(x)) + 12
    for n in range(1, terms + 1):
        first, a = _convolve(first, c, ratio[0], shift[0])
        second, b = _convolve(second, c, ratio[1], shift[1])
        third_axis, d = _convolve(third_axis, c, ratio[2], shift[2])
        c = (a + b + d) / (2 * n)
        cumulative += c
        p *= x / (order + n)
        total += p * cumulative
        if p > 1e100:
            p, total, log_scale = p / 1e100, total / 1e100, log_scale + math.log(1e100)
        if cumulative > 1e100:
            first, second, third_axis = _shrunk(first), _shrunk(second), _shrunk(third_axis)
            c, cumulative, total = c / 1e100, cumulative / 1e100, total / 1e100
            log_scale += math.log(1e100)
    mass = math.exp(math.log(total) + log_scale)
    last = order + terms + 1
    remainder = math.exp(last * math.log(x) - x - math.lgamma(last + 1)) / (1 - x / last)
    return mass * (1 - ROUNDING), mass * (1 + ROUNDING) + remainder


@helper
def _convolve(sums: tuple[float, float], c: float, ratio: float, shift: float) -> tuple[tuple[float, float], float]:
    """Advance one axis's Σ γᵐ⁻¹ cₙ₋ₘ and Σ m γᵐ⁻¹ cₙ₋ₘ, γ = 1 - ratio; also give its share of 2n cₙ."""
    gamma = 1 - ratio
    plain, weighted = c + gamma * sums[0], c + gamma * (sums[0] + sums[1])
    return (plain, weighted), gamma * plain + shift * ratio * weighted


@helper
def _shrunk(sums: tuple[float, float]) -> tuple[float, float]:
    return sums[0] / 1e100, sums[1] / 1e100
