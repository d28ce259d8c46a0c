"""A problem in MATLAB's terms, and a point in ours."""

import re
from collections.abc import Mapping
from dataclasses import fields
from numbers import Number
from typing import Any

import numpy as np

from benchmark.errors import InputError
from solvers import Point, Problem
from solvers.model.problem import first_cache

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
NAME_RULE = "Use up to 63 letters, digits and underscores, with a letter first."


def problem_fields(problem: Problem) -> dict[str, Any]:
    """The fields of the function's argument: those of `problem`, with indices from 1 and scenes last."""
    scenes = problem.scenes
    values = {field.name: getattr(problem, field.name) for field in fields(problem)}
    values |= {
        "H": values.pop("channels")[scenes.sample].transpose(2, 3, 1, 0),
        "clusters": [str(label) for label in problem.clusters],
        "cluster": problem.cluster_index + 1,
        "cache": first_cache(problem),
        "cache_is_fixed": problem.fixed_cache is not None,
        "cache_limits": problem.cache_limits,
        "sample": scenes.sample + 1,
        "request": scenes.request.T + 1,
        "probability": scenes.probability,
    }
    return {name: matlab_value(name, value) for name, value in values.items()}


def matlab_value(name: str, value: object) -> Any:
    """`value` as `savemat` takes it. Numbers are doubles, lists are rows, and text is its UTF-8 bytes."""
    if value is None:
        return np.zeros((0, 0))
    if isinstance(value, str):
        return np.frombuffer(value.encode(errors="replace"), np.uint8)
    if isinstance(value, Mapping):
        for key in value:
            if not (isinstance(key, str) and NAME.fullmatch(key)):
                raise InputError(f"{name} has the key {key!r}, which is no name in MATLAB. {NAME_RULE}")
        return {key: matlab_value(f"{name}.{key}", inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        entries = np.array(value, dtype=object)
        if all(isinstance(entry, Number) for entry in entries.flat):
            return matlab_value(name, np.atleast_2d(value))
        cells = np.empty((1, len(value)), dtype=object)
        for index, inner in enumerate(value):
            cells[0, index] = matlab_value(name, inner)
        return cells
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} is a {type(value).__name__}. Give MATLAB numbers, text, lists or tables.")
    return array.astype({"b": np.bool_, "c": np.complex128}.get(array.dtype.kind, np.float64), copy=False)


def as_point(problem: Problem, answer: Mapping[str, Any]) -> Point:
    """The point of the function's `V` and, if it gave one, its `cache`."""
    scenes, clusters, tx, streams = problem.beamformer_shape
    beams = _sized("V", answer["V"], "tx x streams x clusters x scenes", (tx, streams, clusters, scenes))
    cache = first_cache(problem)
    if "cache" in answer:
        given, size = answer["cache"], (len(cache), cache.size // len(cache))
        is_row = given.shape == (1, cache.size) and size[1] == 1
        cache = _sized("cache", given.T if is_row else given, "stations x files", size).reshape(cache.shape)
    return Point(cache, np.ascontiguousarray(beams.transpose(3, 2, 0, 1), dtype=np.complex128))


def _sized(name: str, array: Any, axes: str, size: tuple[int, ...]) -> Any:
    """MATLAB drops trailing axes of length 1, and may store whole numbers as integers."""
    if array.shape + (1,) * (len(size) - array.ndim) != size:
        wanted, found = (" x ".join(map(str, shape)) for shape in (size, array.shape))
        raise ValueError(f"{name} must have the size {axes} = {wanted}, not {found}.")
    return matlab_value(name, array).reshape(size)
