"""The wheel holds all that the product needs, away from the checkout."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from tests.support.rig import Serve, qap_objective, random_qap

CHECKOUT = Path(__file__).parents[1]


def install(folder):
    """A new environment with the wheel alone, which borrows this one's dependencies."""
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=CHECKOUT, check=True)
    venv.create(home := folder / "environment", symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin/python", "--quiet", "install"]
    subprocess.run([*pip, "--no-deps", "--no-index", *folder.glob("*.whl")], check=True)
    packages = next(home.glob("lib/*/site-packages"))
    # A folder named here has its own .pth files ignored, and with them the editable checkout.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return home, packages


def test_the_installed_command_runs_a_job_and_serves_the_dashboard(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    home, packages = install(tmp_path)
    monkeypatch.chdir(tmp_path)
    where = [home / "bin/python", "-c", "import service; print(service.__file__)"]
    assert subprocess.check_output(where, text=True).startswith(str(packages))
    assert (packages / "quassign/py.typed").exists()

    settings = {"port": 0, "data_dir": tmp_path / "data", "threads": 1}
    system = Serve([os.fspath(home / "bin/quassign"), "serve"], tmp_path / "log", settings)
    try:
        problem = random_qap(14)
        result = system.api.ended(system.api.submit(problem, time_limit=5))["result"]
        assert result["objective"] == qap_objective(problem, result["assignment"])
        assert "<title>Quassign</title>" in system.api.get("/").text
        static = CHECKOUT / "service/dashboard/static"
        for file in filter(Path.is_file, static.rglob("*")):
            assert (
                system.api.get(f"/static/{file.relative_to(static)}").content == file.read_bytes()
            )
    finally:
        assert system.stop() == 0
