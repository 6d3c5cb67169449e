"""Points and symmetric matrices as tuples, which compiled code keeps in registers.

Everything has three axes. In 2D the third coordinate, and its variance, are zero.
"""

import functools
import itertools
import math

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel

Vec = tuple[float, float, float]
Sym = tuple[float, float, float, float, float, float]  # xx, yy, zz, xy, xz, yz

ZERO = (0.0, 0.0, 0.0)


def as_vec(point: Array) -> Vec:
    """A 2D or 3D point as a kernel takes it."""
    return float(point[0]), float(point[1]), float(point[2]) if len(point) > 2 else 0.0


def as_sym(covariance: Array) -> Sym:
    """A 2×2 or 3×3 covariance as a kernel takes it."""
    return tuple(pack(covariance).tolist())


def lift(points: Array) -> Array:
    """Points with three coordinates."""
    lifted = np.zeros((*points.shape[:-1], 3))
    lifted[..., : points.shape[-1]] = points
    return lifted


@functools.cache
def compass(dimension: int) -> Array:
    """Unit vectors all around: 16 in 2D and 26 in 3D."""
    steps = (-2, -1, 0, 1, 2) if dimension == 2 else (-1, 0, 1)
    rays = lift(np.array([ray for ray in itertools.product(steps, repeat=dimension) if math.gcd(*ray) == 1]))
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def pack(covariances: Array) -> Array:
    """Covariances as rows in the order of `Sym`."""
    size = covariances.shape[-1]
    full = np.zeros((*covariances.shape[:-2], 3, 3))
    full[..., :size, :size] = covariances
    return full[..., [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


@helper
def vec_at(rows: Array, index: int) -> Vec:
    """The first three columns of a row."""
    return rows[index, 0], rows[index, 1], rows[index, 2]


@helper
def put_vec(rows: Array, index: int, a: Vec) -> None:
    """Write the first three columns of a row."""
    rows[index, 0], rows[index, 1], rows[index, 2] = a


@helper
def sub(a: Vec, b: Vec) -> Vec:
    """a - b"""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def along(a: Vec, direction: Vec, length: float) -> Vec:
    """a + length · direction"""
    return a[0] + length * direction[0], a[1] + length * direction[1], a[2] + length * direction[2]


@helper
def scaled(a: Vec, factor: float) -> Vec:
    """factor · a"""
    return factor * a[0], factor * a[1], factor * a[2]


@helper
def between(a: Vec, b: Vec, share: float) -> Vec:
    """The point `share` of the way from a to b."""
    return along(a, sub(b, a), share)


@helper
def dot(a: Vec, b: Vec) -> float:
    """aᵀ b"""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def norm(a: Vec) -> float:
    """|a|"""
    return math.sqrt(dot(a, a))


@helper
def distance(a: Vec, b: Vec) -> float:
    """|a - b|"""
    return norm(sub(a, b))


@helper
def unit(a: Vec) -> Vec:
    """a at length 1; along x if it has no length."""
    length = norm(a)
    return scaled(a, 1 / length) if length > 1e-150 else (1.0, 0.0, 0.0)


@helper
def clamp(value: float, low: float, high: float) -> float:
    """The nearest number from low to high."""
    return min(max(value, low), high)


@helper
def nearest_share(a: Vec, b: Vec, point: Vec) -> float:
    """How far along the segment from a to b its nearest point to `point` lies, from 0 to 1."""
    span = sub(b, a)
    return clamp(dot(sub(point, a), span) / max(dot(span, span), 1e-300), 0.0, 1.0)


@helper
def mix(p: Sym, a: float, q: Sym, b: float) -> Sym:
    """a P + b Q"""
    return (
        a * p[0] + b * q[0], a * p[1] + b * q[1], a * p[2] + b * q[2],
        a * p[3] + b * q[3], a * p[4] + b * q[4], a * p[5] + b * q[5],
    )  # fmt: skip


@helper
def outer(a: Vec) -> Sym:
    """a aᵀ"""
    return a[0] * a[0], a[1] * a[1], a[2] * a[2], a[0] * a[1], a[0] * a[2], a[1] * a[2]


@helper
def variance_along(p: Sym, n: Vec) -> float:
    """nᵀ P n"""
    q = outer(n)
    return max(p[0] * q[0] + p[1] * q[1] + p[2] * q[2] + 2 * (p[3] * q[3] + p[4] * q[4] + p[5] * q[5]), 0.0)


@helper
def is_isotropic(p: Sym, dimension: int) -> bool:
    """Whether P is a multiple of the identity, to rounding."""
    unevenness = abs(p[0] - p[1]) + abs(p[3]) + abs(p[4]) + abs(p[5])
    return unevenness + (abs(p[0] - p[2]) if dimension == 3 else 0.0) <= 1e-9 * p[0]


@kernel
def eigen(p: Sym, dimension: int) -> tuple[Vec, tuple[Vec, Vec, Vec]]:
    """Eigenvalues and unit eigenvectors of P by Jacobi rotations, the largest of the `dimension` first."""
    xx, yy, zz, xy, xz, yz = p
    u, v, w = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for _ in range(30):
        if abs(xy) + abs(xz) + abs(yz) <= 1e-17 * (abs(xx) + abs(yy) + abs(zz)):
            break
        xx, yy, xz, yz, u, v = _rotate(xx, yy, xy, xz, yz, u, v)
        xx, zz, xy, yz, u, w = _rotate(xx, zz, xz, 0.0, yz, u, w)
        yy, zz, xy, xz, v, w = _rotate(yy, zz, yz, xy, 0.0, v, w)
        yz = 0.0
    if xx < yy:
        xx, yy, u, v = yy, xx, v, u
    if dimension == 3 and yy < zz:
        yy, zz, v, w = zz, yy, w, v
    if xx < yy:
        xx, yy, u, v = yy, xx, v, u
    return (xx, yy, zz), (u, v, w)


@helper
def _rotate(
    aa: float, bb: float, ab: float, ac: float, bc: float, a: Vec, b: Vec
) -> tuple[float, float, float, float, Vec, Vec]:
    """Turn the axes a and b until they are uncorrelated; c is the third axis."""
    if ab == 0:
        return aa, bb, ac, bc, a, b
    ratio = (bb - aa) / (2 * ab)
    tan = math.copysign(1.0, ratio) / (abs(ratio) + math.hypot(ratio, 1.0))
    cos = 1 / math.hypot(tan, 1.0)
    sin = tan * cos
    turned = along(scaled(a, cos), b, -sin), along(scaled(b, cos), a, sin)
    return aa - tan * ab, bb + tan * ab, cos * ac - sin * bc, sin * ac + cos * bc, turned[0], turned[1]


@helper
def envelope(p: Sym, q: Sym, dimension: int) -> Sym:
    """P + (Q - P)⁺, which is at least as wide as both in every direction."""
    growth, axes = eigen(mix(q, 1.0, p, -1.0), dimension)
    for axis in range(dimension):
        p = mix(p, 1.0, outer(axes[axis]), max(growth[axis], 0.0))
    return p
