"""A scenario's defaults, which are the paper's, and the keys that a channel file replaces or demands."""

import math
from collections.abc import Mapping
from typing import Any

from benchmark.errors import InputError
from benchmark.suite.drops import Drops

# What `gain_db` replaces.
PATH_LOSS = {
    "distances_m": [
        [160.0, 260.0, 360.0],
        [200.0, 280.0, 360.0],
        [160.0, 280.0, 400.0],
        [240.0, 320.0, 400.0],
    ],
    "antenna_gain_dbi": 17.0,
    "path_loss_db_at_1km": 128.1,
    "path_loss_db_per_decade": 37.6,
}
_DRAWN_DEFAULTS = {"transmit_antennas": 20, "receive_antennas": 2, "rician_factor": 0.0}
_SHAPE = {"cluster_count": 4, "stations_per_cluster": 3}
UNIFORM = "uniform"
_COMMON_DEFAULTS = {"file_size": 100.0, "cache_budget": 120.0, "max_cache_fraction": 1.0, "seed": 1}
_TRAINING_SAMPLES, _TEST_SAMPLES = 100, 400

# These describe drawn channels, and mean nothing beside a channel file.
DRAWN_KEYS = frozenset({*PATH_LOSS, *_DRAWN_DEFAULTS, *_SHAPE, "gain_db"})
# A built-in suite's values of these suit its own channels only.
LINK_KEYS = frozenset({"power_w", "power_dbm", "power_db", "noise_w", "noise_dbm_per_hz", "bandwidth_mhz"})
SAMPLE_KEYS = frozenset({"training_samples", "test_samples"})

# Neither Mb nor Gb is among them, since people mean either bits or bytes by those.
UNIT_BITS = {
    **{f"{prefix}bit": 1000**power for power, prefix in enumerate(["", "k", "M", "G", "T"])},
    **{f"{prefix}B": 8 * 1000**power for power, prefix in enumerate(["", "k", "M", "G", "T"])},
    **{f"{prefix}iB": 8 * 1024**power for power, prefix in enumerate("KMGT", start=1)},
}


def drawn_scenario(given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` keys, and the paper's values for the rest."""
    _check_requests(given)
    link = {}
    if "power_db" not in given or "noise_dbm_per_hz" in given:
        link["bandwidth_mhz"] = 20.0
    if "power_db" not in given:
        if "power_dbm" not in given:
            link["power_w"] = 40.0
        if "noise_w" not in given:
            link["noise_dbm_per_hz"] = -150.0
    samples = {"training_samples": _TRAINING_SAMPLES, "test_samples": _TEST_SAMPLES}
    places = _SHAPE if "gain_db" in given else PATH_LOSS
    return {**places, **_DRAWN_DEFAULTS, **link, **_common_defaults(given), **samples, **given}


def file_scenario(given: Mapping[str, Any], file: str, drops: Drops) -> dict[str, Any]:
    """The `given` keys and the defaults that apply to a channel `file` with these `drops`."""
    _check_requests(given)
    training, test, length = given.get("training_samples"), given.get("test_samples"), drops.samples
    if training is None:
        if test is None:
            fifth = length // drops.unit // 5 * drops.unit
            spare = max(fifth, drops.left(_TEST_SAMPLES))
        elif test < length:
            spare = drops.left(test)
        else:
            raise InputError(
                f"scenario.test_samples is {test}, which leaves none of the {length} samples of {file} for "
                "training. Lower it."
            )
        training = min(_TRAINING_SAMPLES, max(spare, drops.unit))
    if training > length:
        raise InputError(
            f"scenario.training_samples is {training}, but {file} holds {length}. Lower it, or check "
            "channels.axes."
        )
    if test is None:
        test = min(_TEST_SAMPLES, drops.left(training))
    return {**_common_defaults(given), **given, "training_samples": training, "test_samples": test}


def check_file_keys(scenario_keys: list[str], channels: Mapping[str, Any]) -> None:
    """Refuse a channel file that comes without what only the user can know."""
    given = set(scenario_keys)
    needs = {
        "the noise (scenario.noise_w)": given & {"noise_w", "noise_dbm_per_hz", "power_db"},
        "the power (scenario.power_w or scenario.power_dbm)": given & {"power_w", "power_dbm", "power_db"},
        "a cluster label per station (channels.clusters)": "clusters" in channels,
        "the bandwidth of noise_dbm_per_hz (scenario.bandwidth_mhz)": (
            "bandwidth_mhz" in given or "noise_dbm_per_hz" not in given
        ),
    }
    missing = [need for need, met in needs.items() if not met]
    if missing:
        raise InputError(
            f"the channel file {channels['file']} also needs {' and '.join(missing)}. Give each in the "
            "suite file, or as --set section.key=value."
        )


def _common_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    defaults = dict(_COMMON_DEFAULTS)
    if "power_db" in given and "noise_dbm_per_hz" not in given:
        defaults["noise_w"] = 1.0
    if isinstance(cache := given.get("fixed_cache"), list):
        defaults["cache_budget"] = math.fsum(sum(each) if isinstance(each, list) else each for each in cache)
    return defaults


def _check_requests(given: Mapping[str, Any]) -> None:
    if ("files" in given) != ("zipf_exponent" in given):
        raise InputError(
            "scenario.files and scenario.zipf_exponent go together. Give both (an exponent of 0 makes all "
            "files equally popular), or list scenario.popularity."
        )
