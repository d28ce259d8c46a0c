"""The keys of a suite file. Each description completes the sentence "KEY must be …"."""

import unicodedata
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, JsonValue

from benchmark.harness.limits import parse_duration
from benchmark.suite.scenario import UNIT_BITS
from solvers.model import arguments
from solvers.model.objectives import OBJECTIVES


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("true and false are not numbers")
    return value


def _as_list(value: object) -> object:
    """A list, also from `a,b`, or from the `[a,b]` that a shell leaves of `["a","b"]`."""
    if isinstance(value, str):
        return [item.strip() for item in value.strip().removeprefix("[").removesuffix("]").split(",")]
    return value if isinstance(value, list) else [value]


def _joined(value: object) -> object:
    items = _as_list(value)
    return ",".join(map(str, items)) if isinstance(items, list) else value


def _tidy(text: str) -> str:
    """One spelling for names that look the same."""
    text = unicodedata.normalize("NFC", text.strip())
    if not text:
        raise ValueError("a name cannot be empty")
    return text


def _unit(text: str) -> str:
    if text not in UNIT_BITS:
        raise ValueError("unknown unit")
    return text


def _not_empty(items: list[Any]) -> list[Any]:
    if not items:
        raise ValueError("a list cannot be empty")
    return items


Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
NotNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]
# Far past any real level, and far short of overflowing once converted.
Decibels = Annotated[float, Field(ge=-500, le=500), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
Duration = Annotated[float, BeforeValidator(lambda value: parse_duration("time", value))]
Name = Annotated[str, AfterValidator(_tidy)]
Names = Annotated[list[Name], BeforeValidator(_as_list), AfterValidator(_not_empty)]
Label = Annotated[Annotated[int, Field(strict=True)] | Name, BeforeValidator(_not_boolean)]
Labels = Annotated[list[Label], BeforeValidator(_as_list), AfterValidator(_not_empty)]
Positives = Annotated[list[Positive], AfterValidator(_not_empty)]
FilePath = Annotated[str, Field(min_length=1)]
Length = Annotated[int, Field(ge=-1), BeforeValidator(_not_boolean)]

_COUNT = "a whole number, 1 or more"
_WHOLE = "a whole number, 0 or more"
_TIME = 'a time above 0, such as 30, "30s", "5m" or "1h"'
_DECIBELS = "a number of decibels"
_BACKEND = 'a backend\'s name, "file.py:Class", "module:Class" or "method.m"'
_DELIVERY = '"own" or a backend\'s name'


def _key(description: str) -> Any:
    """Every key is optional here, since a later layer may give it."""
    return Field(default=None, description=description)


class Keys(BaseModel):
    """A table that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Scenario(Keys):
    distances_m: Annotated[list[Positives], AfterValidator(_not_empty)] = _key(
        "a list of distances above 0 for each cluster, such as [[160, 260], [200]]"
    )
    cluster_count: Count = _key(_COUNT)
    stations_per_cluster: Count = _key(_COUNT)
    transmit_antennas: Count = _key(_COUNT)
    receive_antennas: Count = _key(_COUNT)
    antenna_gain_dbi: Decibels = _key(_DECIBELS)
    path_loss_db_at_1km: Decibels = _key(_DECIBELS)
    path_loss_db_per_decade: Decibels = _key(_DECIBELS)
    gain_db: Decibels = _key(_DECIBELS)
    rician_factor: NotNegative = _key("a power ratio, 0 or more (not decibels)")
    power_w: Positive = _key("a number of watts above 0 (for dBm, use power_dbm)")
    power_dbm: Decibels = _key(_DECIBELS)
    power_db: Decibels = _key(_DECIBELS)
    antenna_power_w: Positive | Positives = _key(
        "a number of watts above 0, or a list with one per transmit antenna"
    )
    channel_error_db: Annotated[Decibels, Field(lt=0)] = _key(
        "the error's power relative to the channel's, in decibels below 0, such as -20"
    )
    bandwidth_mhz: Positive = _key("a number of megahertz above 0")
    noise_dbm_per_hz: Decibels | list[Decibels] = _key(f"{_DECIBELS}, or a list with one per station")
    noise_w: Positive | Positives = _key("a number of watts above 0, or a list with one per station")
    file_size: Positive | Positives | list[Positives] = _key(
        "a size above 0, a list with one per cluster, or a list of lists with one per cluster and file"
    )
    cache_budget: NotNegative = _key("a number, 0 or more")
    fixed_cache: list[NotNegative] | list[list[NotNegative]] | Annotated[str, Field(strict=True)] = _key(
        'a list with a cache of 0 or more per station, "uniform", or the path of a caches.csv'
    )
    max_cache_fraction: Annotated[Positive, Field(le=1)] = _key("a number above 0 and at most 1")
    objective: Annotated[str, AfterValidator(arguments.objective)] = _key(f"one of {', '.join(OBJECTIVES)}")
    cluster_weights: Positives = _key("a list with a weight above 0 for each cluster")
    file_unit: Annotated[str, AfterValidator(_unit)] = _key(f"one of {', '.join(UNIT_BITS)}")
    streams: Count = _key(_COUNT)
    popularity: list[NotNegative] | list[list[NotNegative]] = _key(
        "a list of probabilities such as [0.7, 0.3], or one such list per cluster"
    )
    files: Count = _key(_COUNT)
    zipf_exponent: NotNegative = _key("a number, 0 or more")
    max_scenes: Count = _key(_COUNT)
    training_samples: Count = _key(_COUNT)
    test_samples: Whole = _key(_WHOLE)
    seed: Whole = _key(_WHOLE)
    station_names: Names = _key("a list with a name per station")
    cluster_names: Names = _key("a list with a name per cluster")


class Channels(Keys):
    file: FilePath | Annotated[list[FilePath], AfterValidator(_not_empty)] = _key(
        'the path of a channel file, a pattern such as "drop*.mat", or a list of them'
    )
    variable: str = _key("the name of a variable in the file")
    imag_variable: str = _key("the name of a variable in the file")
    axes: Annotated[str, BeforeValidator(_joined)] = _key(
        'the file\'s axis order, such as "sample,station,tx"'
    )
    shape: Annotated[list[Length], BeforeValidator(_as_list), AfterValidator(_not_empty)] = _key(
        "a list of axis lengths, of which one may be -1, such as [-1, 3, 4]"
    )
    clusters: Labels = _key("a list with a label per station, such as [1, 1, 2, 2]")
    conjugate: bool = _key("true or false")


class Run(Keys):
    solvers: Names = _key('a list of backends, such as ["quasi-newton", "uniform"]')
    delivery: Name = _key(_DELIVERY)
    time_limit: Duration = _key(_TIME)
    delivery_time_limit: Duration = _key(_TIME)
    max_points: Count = _key(_COUNT)
    repeats: Count = _key(_COUNT)
    threads: Count = _key(_COUNT)
    bound: bool = _key("true or false")


class Solver(Keys):
    """Keys other than these are the backend's own options."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]

    backend: Name = _key(_BACKEND)
    delivery: Name = _key(_DELIVERY)
    test_samples: Count = _key(_COUNT)
    time_limit: Duration = _key(_TIME)
    delivery_time_limit: Duration = _key(_TIME)
    max_points: Count = _key(_COUNT)
    trust_estimate: bool = _key("true or false")
    depends_on: Annotated[list[str], BeforeValidator(_as_list)] = _key('a list of files, such as ["net.pt"]')
    diagnostics: bool | Whole = _key("true, false, or how many points to store them for")


class Report(Keys):
    title: Name = _key("text that is not empty")
    kind: Literal["comparison", "scaling", "planning", "paper"] = _key(
        '"comparison", "scaling", "planning" or "paper"'
    )


SECTIONS: dict[str, type[Keys]] = {"scenario": Scenario, "channels": Channels, "run": Run, "report": Report}
