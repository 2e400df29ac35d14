"""What differs from one machine to the next: file modes, consoles and system libraries."""

import builtins
import io
import os
import stat
import sys

import pytest

import costq
from costq.cli import main, terminal
from costq.files import write_atomically
from costq.simulation.scenarios import PROSTATE

posix = pytest.mark.skipif(os.name != "posix", reason="file modes and links")


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_writing_over_a_file_keeps_its_mode(tmp_path, mode):
    (file := tmp_path / "advice.csv").write_bytes(b"old")
    file.chmod(mode)
    write_atomically(file, b"new")
    assert (file.read_bytes(), stat.S_IMODE(file.stat().st_mode)) == (b"new", mode)


@posix
def test_a_new_file_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write_atomically(tmp_path / "new", b"new")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


@posix
@pytest.mark.parametrize("exists", [True, False])
def test_writing_through_a_link_keeps_the_link(tmp_path, exists):
    (safe := tmp_path / "safe").mkdir()
    if exists:
        (safe / "advice.csv").write_bytes(b"old")
    (link := tmp_path / "link.csv").symlink_to("safe/advice.csv")
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert {file.name: file.read_bytes() for file in safe.iterdir()} == {"advice.csv": b"new"}


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("windows-1252", "-0.5 \u00d7 2 >= \u201cx\u201d -> \\u0416"),
        ("ascii", '-0.5 x 2 >= "x" -> \\u0416'),
    ],
)
def test_a_console_that_lacks_a_sign_gets_a_plain_one(monkeypatch, encoding, shown):
    consoles = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", consoles[0])
    monkeypatch.setattr(sys, "stderr", consoles[1])
    with pytest.raises(SystemExit):
        main(["--version"])
    for write, console in zip((terminal.show, terminal.say), consoles, strict=True):
        write("\u22120.5 \u00d7 2 \u2265 \u201cx\u201d \u2192 \u0416")
        assert console.buffer.getvalue().decode(encoding).splitlines()[-1] == shown


def test_a_missing_openmp_library_is_named_with_its_mend(monkeypatch):
    usual = builtins.__import__

    def without_openmp(name, *arguments, **options):
        if name == "lightgbm":
            raise OSError("libgomp.so.1: cannot open shared object file")
        return usual(name, *arguments, **options)

    cohort = PROSTATE.cohort(800)
    monkeypatch.setattr(builtins, "__import__", without_openmp)
    with pytest.raises(costq.InputError, match=r"OpenMP.*libgomp1.*libomp"):
        costq.CostQ(evaluation_folds=0).fit(cohort)
