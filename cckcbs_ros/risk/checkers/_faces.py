"""The polytope around the contact ball: an octagon in 2D, and the 26 like faces in 3D."""

from cckcbs_ros.jit import helper
from cckcbs_ros.risk.vectors import Vec, unit


@helper
def face_count(dimension: int) -> int:
    """How many faces the polytope has."""
    return 3**dimension - 1


@helper
def face_normal(face: int, dimension: int) -> Vec:
    """The outward unit normal of a face; every face touches the ball."""
    code = face + (face >= face_count(dimension) // 2)  # three digits in base 3, skipping the zero vector
    return unit((code % 3 - 1.0, code // 3 % 3 - 1.0, code // 9 - 1.0 if dimension == 3 else 0.0))
