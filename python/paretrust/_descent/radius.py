"""The radius policy."""

from paretrust._descent.acceptance import Trial
from paretrust._settings.options import Options
from paretrust._types import Array
from paretrust._variables.space import size_of


def radius_after(trial: Trial, x: Array, options: Options) -> float:
    radius = trial.radius
    if trial.kind == "model-improving":
        return radius
    factor = {
        "successful": options.growth,
        "acceptable": options.mild_shrink,
        "unacceptable": options.strong_shrink,
    }[trial.kind]
    if options.step != "auto":
        return min(factor * radius, options.max_radius)
    # Steps may be far shorter than the radius, so it follows them; but one odd step only so far.
    followed = max(factor * trial.length, (0.5 if trial.kind == "successful" else 0.1) * radius)
    # Only an unbounded variable can exceed 1, and its scale grows with it.
    return min(followed, options.max_radius * size_of(x))
