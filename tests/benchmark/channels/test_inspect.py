"""The `inspect` command, and the check of the signal-to-noise ratio."""

import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmark.channels import read_channels, signal_to_noise_warning
from benchmark.cli import app
from tests.benchmark.channels.saving import (
    AXES,
    H,
    cells,
    csv_text,
    save_npy,
    save_npz,
    save_text,
    save_v7,
    save_v73,
)
from tests.networks import paper_problem


def inspect(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)])


@pytest.mark.parametrize(
    "save",
    [
        lambda path: save_npy(path, H),
        lambda path: save_npy(path, np.stack([H.real, H.imag], axis=-1)),
        lambda path: save_npz(path, H_real=H.real, H_imag=H.imag),
        lambda path: save_v73(path, run={"H": cells(list(H)), "fc": 3.5e9}),
        lambda path: save_text(path, csv_text(H)),
    ],
)
def test_the_block_reads_the_file_when_pasted(save, tmp_path):
    file = save(tmp_path / "基站 'one'.dat")
    result = inspect(file)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "6 samples, 4 stations, 2 rx, 5 tx" in result.stdout
    keys = tomllib.loads(result.stdout[result.stdout.index("[channels]") :])["channels"]
    assert keys.pop("file") == file.as_posix()
    assert len(keys.pop("clusters")) == 4
    np.testing.assert_array_equal(read_channels(file, **keys), H)


def test_an_assumed_order_is_marked(tmp_path):
    file = save_npy(tmp_path / "h", H)
    assert "# assumed" in inspect(file).stdout
    assert "# assumed" not in inspect(file, "--axes", AXES).stdout


@pytest.mark.parametrize(
    ("channels", "axes", "words"),
    [
        (H, AXES, "6 drops of 1 sample each"),
        (H, "sample,station,sample,tx", "6 drops of 2 samples each"),
        (H[:1], "sample,station,sample,tx", "1 drop, so figures are not held out"),
    ],
)
def test_the_drops_are_counted(channels, axes, words, tmp_path):
    assert words in inspect(save_npy(tmp_path / "h", channels), "--axes", axes).stdout


def test_magnitudes_and_silent_stations(tmp_path):
    channels = np.full(H.shape, 3e-4 + 4e-4j)
    channels[:, 1] = channels[:2, 3] = 0
    file = save_v7(tmp_path / "h", H=channels, site="north")
    text = " ".join(inspect(file, "--axes", AXES, "--noise-w", 1e-9, "--power-w", 4).stdout.split())
    assert "H 6 × 4 × 2 × 5 complex 0 to 0.0005, median 0.0005 site holds text" in text
    assert "1 -66.0 dB 30.0 dB 2 all zero" in text
    assert "All-zero stations: 2 (in 6 of 6 samples), 4 (in 2 of 6 samples)" in text


def test_several_candidates_each_get_a_block(tmp_path):
    file = save_npz(tmp_path / "h", H=H, G=H)
    result = inspect(file)
    assert result.exit_code == 0
    assert "could be the channels: H, G" in result.stdout
    assert result.stdout.count("[channels]") == 2
    assert inspect(file, "--variable", "G").stdout.count("[channels]") == 1


@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (lambda path: save_text(path, ""), "empty"),
        (lambda path: path.write_bytes(save_v7(path, H=H).read_bytes()[:500]), "truncated"),
        (lambda path: save_v7(path, H=cells([H[0], H[1, :3]])), "unequal shape"),
        (lambda path: save_npy(path, H * np.nan), "NaN"),
    ],
)
def test_a_bad_file_gives_status_2(save, cause, tmp_path):
    save(tmp_path / "h")
    result = inspect(tmp_path / "h")
    assert result.exit_code == 2
    assert result.stderr.count(str(tmp_path / "h")) == 1
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--noise-w", 1e-21, "--power-w", 1], 0, "implausibly high"),
        (["--noise-w", -94, "--power-w", 1], 2, "--noise-w must be a number of watts above 0"),
        (["--power-w", 1], 2, "needs both"),
    ],
)
def test_noise_and_power(flags, status, message, tmp_path):
    result = inspect(save_npy(tmp_path / "h", H), *flags)
    assert result.exit_code == status
    assert message in result.stderr


def test_path_loss_that_is_missing_or_counted_twice():
    problem = paper_problem(samples=20)
    loss = np.sqrt((abs(problem.channels) ** 2).mean(axis=(0, 2, 3)))[:, None, None]
    link = problem.noise_power, problem.power
    assert signal_to_noise_warning(problem.channels, *link) is None
    assert "missing" in signal_to_noise_warning(problem.channels / loss, *link)
    assert "counted twice" in signal_to_noise_warning(problem.channels * loss, *link)
