"""Derivatives of cheap functions that come without a Jacobian."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from paretrust._extras import require
from paretrust._problem.by_name import ByName
from paretrust._types import Array, Mask
from paretrust._variables.mixed import MixedSpace
from paretrust._variables.space import Space, size_of


def differences(fun: Callable[[Array], Array], u: Array, space: Space, method: str) -> Array:
    """The Jacobian with respect to u of `fun(x)`, from points inside the feasible region.

    "3-point" is the one-sided rule of second order, so that it needs no special case at a bound.
    """
    if isinstance(space, MixedSpace):
        return _with_discrete_held(fun, u, space, method)
    order = 1 if method == "2-point" else 2
    length = order * space.resolution ** (1 / (order + 1))
    along_axes = not len(space.rows.limits)
    if along_axes:
        lengths = length * np.maximum(1.0, np.abs(u))
        above, below = space.upper - u, u - space.lower
        forward = above >= np.minimum(lengths, below)
        steps = np.diag(np.where(forward, np.minimum(lengths, above), -np.minimum(lengths, below)))
    else:
        steps = space.region.spanning_steps(u, length * size_of(u))
    centre = fun(space.to_user(u))

    def changes(chosen: Array) -> Array:
        found = [
            np.array([fun(x) for x in space.to_user(u + share * chosen)]) - centre
            for share in (1.0, 0.5)[:order]
        ]
        change: Array = found[0] if order == 1 else 4 * found[1] - found[0]
        return change

    with np.errstate(invalid="ignore"):
        change = changes(steps)
        # At the edge of the function's own domain, the other side may still work.
        for i in np.flatnonzero(~np.isfinite(change).all(axis=1)):
            if space.region.contains(u - steps[i]):
                change[i] = -changes(-steps[i : i + 1])[0]
    slopes = change / np.diag(steps)[:, None] if along_axes else np.linalg.solve(steps, change)
    return np.where(np.isfinite(slopes), slopes, np.nan).T


def _with_discrete_held(
    fun: Callable[[Array], Array], u: Array, space: MixedSpace, method: str
) -> Array:
    """Zeros in the discrete coordinates, where a small step would reach no allowed value."""
    x = space.to_user(u)
    jacobian, rest = np.zeros((len(fun(x)), space.n)), space.holding(x)
    if rest is not None and rest.n:
        slopes = differences(fun, rest.to_unit(x), rest, method)
        jacobian[:, ~space.discrete] = slopes @ np.linalg.pinv(space.tangents(rest, x))
    return jacobian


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
