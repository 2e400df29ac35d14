from types import SimpleNamespace

import pytest

from costq.cli import main


@pytest.fixture
def costq_command(capsys, tmp_path, monkeypatch):
    """Runs `costq` in this process, in an empty folder; gives `code`, `out` and `err`."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more):
        with pytest.raises(SystemExit) as exit_:
            main([*words.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=exit_.value.code, out=out, err=err)

    return run
