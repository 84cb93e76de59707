"""The benchmark of `pareto_front`; see docs/front-benchmarks.md."""
