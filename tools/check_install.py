"""Install Shoofly as a stranger would, from a wheel and from a git URL, and run the demo from each."""

import os
import shutil
import stat
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv", "--quiet"]


def installed(place: Path, requirement: str) -> Path:
    """A fresh environment outside the checkout, and its `shoofly` command."""
    subprocess.run([*UV, "venv", "--python", sys.executable, place / "env"], check=True)
    pins = ["--constraint", ROOT / "constraints.txt"]
    subprocess.run([*UV, "pip", "install", "--python", place / "env", *pins, requirement], check=True)
    return place / "env" / ("Scripts" if os.name == "nt" else "bin") / "shoofly"


def run_demo(command: Path, place: Path) -> None:
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(place / "home"))
    subprocess.run(
        [command, "demo"], cwd=place, env=os.environ | homes, check=True, stdout=subprocess.DEVNULL
    )
    if "<html" not in (place / "shoofly-demo" / "results" / "report.html").read_text("utf-8"):
        sys.exit(f"{command} wrote no report")


def from_wheel(place: Path) -> str:
    subprocess.run([*UV, "build", "--wheel", "--out-dir", place, ROOT], check=True)
    command = installed(place, str(next(place.glob("*.whl"))))
    package = next((place / "env").rglob("site-packages/shoofly"))
    folders = [package, *(path for path in package.rglob("*") if path.is_dir())]
    for folder in folders:
        # Permissions do not stop root, but a file where each cache folder would go stops everyone.
        (folder / "__pycache__").touch()
        folder.chmod(stat.S_IRUSR | stat.S_IXUSR)
    try:
        run_demo(command, place)
    finally:
        for folder in folders:
            folder.chmod(stat.S_IRWXU)
    if not any((place / "home").rglob("*.nbi")) and sys.platform == "linux":
        sys.exit("a read-only install did not cache its kernels in the user's folder")
    return "The wheel runs the demo from a read-only install."


def from_git(place: Path) -> str:
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        return "This is no git checkout, so the git URL was not tried."
    run_demo(installed(place, f"shoofly @ git+{ROOT.as_uri()}"), place)
    return "The git URL runs the demo."


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as a, tempfile.TemporaryDirectory() as b, ThreadPoolExecutor() as pool:
        for check in [pool.submit(from_wheel, Path(a)), pool.submit(from_git, Path(b))]:
            print(check.result())
