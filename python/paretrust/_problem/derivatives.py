"""Derivatives of cheap functions that come without a Jacobian."""

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from paretrust._extras import require
from paretrust._native import core
from paretrust._problem.by_name import ByName
from paretrust._types import Array, Mask
from paretrust._variables.branched import BranchedSpace
from paretrust._variables.mixed import MixedSpace
from paretrust._variables.polytope import TOLERANCE
from paretrust._variables.space import Space, size_of


def differences(fun: Callable[[Array], Array], u: Array, space: Space, method: str) -> Array:
    """The Jacobian with respect to u of `fun(x)`, from points inside the feasible region.

    It is zero in the discrete coordinates, where a small step would reach no allowed value.
    """
    if isinstance(space, BranchedSpace):
        return _within_branch(fun, space.to_user(u), space, method)
    order = 1 if method == "2-point" else 2
    length = order * space.resolution ** (1 / (order + 1))
    x = space.to_user(u)
    centre = fun(x)

    def changes(points: Array) -> Array:
        if isinstance(space, MixedSpace):
            designs = space.varied(x, u, points)
        else:
            designs = space.to_user(points)
        found: Array = np.array([fun(design) for design in designs]) - centre
        return found

    if not isinstance(space, MixedSpace):
        return _slopes(changes, u, space.region, length, order)
    jacobian, u, continuous = np.zeros((len(centre), space.n)), space.to_unit(x), space.continuous
    if len(continuous):
        region = space.continuous_region(u)
        jacobian[:, continuous] = _slopes(changes, u[continuous], region, length, order)
    return jacobian


def _within_branch(
    fun: Callable[[Array], Array], x: Array, space: BranchedSpace, method: str
) -> Array:
    """No step may leave the branch of `x`, so the slopes are right only along that branch."""
    part = space.holding(x)
    if part is None or not part.n:
        return np.zeros((len(fun(x)), space.n))
    slopes = differences(fun, part.to_unit(x), part, method)
    jacobian = np.zeros((len(slopes), len(x)))
    jacobian[:, part.variables] = (
        slopes / part.pull_back(np.eye(len(x))[part.variables], x).diagonal()
    )
    return space.pull_back(jacobian, x)


def _slopes(
    changes: Callable[[Array], Array], u: Array, region: core.Region, length: float, order: int
) -> Array:
    """One-sided differences of first or second order, which need no special case at a bound.

    `changes` gives the function's values at rows of points, less its value at `u`.
    """
    reach = length * size_of(u)
    along_axes = not len(region.limits) or not len(region.around(u, reach).limits)
    if along_axes:
        lengths = length * np.maximum(1.0, np.abs(u))
        above, below = region.upper - u, u - region.lower
        forward = above >= np.minimum(lengths, below)
        lengths = np.where(forward, np.minimum(lengths, above), -np.minimum(lengths, below))
        steps = np.diag(lengths)
    else:
        steps = region.spanning_steps(u, reach)

    def linear_change(chosen: Array) -> Array:
        if order == 1:
            return changes(u + chosen)
        whole, half = changes(u + np.concatenate([chosen, chosen / 2])).reshape(2, len(chosen), -1)
        change: Array = 4 * half - whole
        return change

    with np.errstate(invalid="ignore"):
        change = linear_change(steps)
        finite = math.isfinite(core.max_norm(change))
        # At the edge of the function's own domain, the other side may still work.
        for i in () if finite else np.flatnonzero(~np.isfinite(change).all(axis=1)):
            if region.contains(u - steps[i]):
                change[i] = -linear_change(-steps[i : i + 1])[0]
        slopes = change.T / lengths if along_axes else (_inverse(steps) @ change).T
    return np.where(np.isfinite(slopes), slopes, np.nan)


def _inverse(steps: Array) -> Array:
    """The inverse of the steps, without the directions in which the region leaves no room."""
    left, lengths, right = np.linalg.svd(steps, full_matrices=False)
    roomy = lengths > TOLERANCE
    inverse: Array = (right[roomy].T / lengths[roomy]) @ left[:, roomy].T
    return inverse


def complex_step(
    fun: Callable[..., Any], x: Array, held: Mask, shape: tuple[int, int], label: str
) -> Array:
    """The Jacobian with respect to x: Im f(x + ih·eᵢ) / h, which has no cancellation."""
    columns, jacobian = [], np.zeros(shape)
    for i in np.flatnonzero(~held):
        probe, step = x.astype(np.complex128), 1e-30 * (abs(x[i]) or 1.0)
        probe[i] += 1j * step
        columns.append(np.asarray(fun(probe)).ravel() / step)
    if not columns:
        return jacobian
    if not any(np.iscomplexobj(column) for column in columns):
        raise TypeError(
            f'{label} has jac = "cs" but returned real numbers for a complex argument. It must '
            'carry the imaginary part through (no float() or abs()); or use jac = "3-point".'
        )
    jacobian[:, ~held] = np.imag(columns).T
    return jacobian


def with_jax(fun: Callable[..., Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """`fun` and its Jacobian in float64, which JAX uses only for the length of each call."""
    jax = require("jax", "jax")
    home = jax if hasattr(jax, "enable_x64") else importlib.import_module("jax.experimental")
    float64 = home.enable_x64

    def flat(carrier: Any, x: Array) -> Any:
        returned = fun.varying(x, carrier) if isinstance(fun, ByName) else fun(carrier)
        return jax.numpy.ravel(jax.numpy.asarray(returned))

    def in_float64(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(x: Array) -> Any:
            with float64(True):
                return np.asarray(function(jax.numpy.asarray(x), x))

        return call

    return in_float64(flat), in_float64(jax.jacrev(flat))
