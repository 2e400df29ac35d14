"""Build the wheel, install it in a new environment, and use it away from the checkout.

The new environment borrows this one's dependencies through a .pth file. Python does not read the
.pth files of a folder added that way, so the editable install of the checkout stays out of reach.
"""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
PACKAGES = {"costq": "costq", "dashboard": "costq_dashboard", "assets": "costq_assets"}
OPEN_DASHBOARD = """
import sys
from importlib.resources import files
from streamlit.testing.v1 import AppTest

for package in ("costq", "costq_assets", "costq_dashboard"):
    if not str(files(package)).startswith(sys.prefix):
        sys.exit(f"{package} came from {files(package)}, not from the wheel")
page = AppTest.from_file(str(files("costq_dashboard") / "app.py"), default_timeout=120).run()
drawn = "".join(part.proto.json for part in page.get("bidi_component"))
if page.exception or page.error or "cq-cards" not in drawn:
    sys.exit(f"The installed dashboard did not open: {[*page.exception, *page.error]}")
"""


def run(*command: str | Path, folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")


def source_files() -> list[Path]:
    listing = subprocess.check_output(["git", "ls-files", "-z"], cwd=CHECKOUT, text=True)
    return [Path(name) for name in listing.split("\0") if name and (CHECKOUT / name).is_file()]


def build(folder: Path) -> Path:
    """From a copy of the tracked files, so that a stale build/ cannot hide a missing one."""
    for path in source_files():
        (folder / "source" / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / path, folder / "source" / path)
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, "source", folder=folder)
    return next(folder.glob("*.whl"))


def check_contents(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    if strays := sorted(name for name in names if not name.startswith("costq")):
        sys.exit(f"The wheel installs names that do not begin with costq: {strays}")
    wanted = {"costq_dashboard/.streamlit/config.toml"} | {
        "/".join([PACKAGES[path.parts[0]], *path.parts[1:]])
        for path in source_files()
        if path.parts[0] in PACKAGES
    }
    if missing := sorted(wanted - names):
        sys.exit(f"The wheel lacks {missing}. List them in pyproject.toml.")


def install(wheel: Path, environment: Path) -> None:
    venv.create(environment, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin" / "python"]
    run(*pip, "install", "--no-deps", wheel, folder=environment)
    site_packages = next(environment.glob("lib/python*/site-packages"))
    (site_packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))


def use(environment: Path, folder: Path) -> None:
    for arguments in (
        "simulate prostate --n 600 --out men.csv",
        "check men.csv --spec men.toml",
        "fit men.csv --spec men.toml --budget 300 --out men.costq",
        "apply men.costq men.csv --out advice.csv",
        "report men.csv --spec men.toml --budget 300 --out report.html",
    ):
        run(environment / "bin" / "costq", *arguments.split(), folder=folder)
    run(environment / "bin" / "python", "-c", OPEN_DASHBOARD, folder=folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        wheel = build(folder)
        check_contents(wheel)
        install(wheel, folder / "environment")
        use(folder / "environment", folder)
    print(f"{wheel.name} works away from the checkout.")
