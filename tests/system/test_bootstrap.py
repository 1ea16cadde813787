"""What `./bootstrap` asks of apt and of conda, on made-up machines where nothing is installed."""
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from support import ROOT

CONDA = ROOT / "flowgraphs/packaging/conda"
TOOLS = "bash basename cat cksum cut dirname env mkdir nproc readlink sed true".split()
LOG = 'echo "${0##*/} $*" >> "$HOME/log"'


def apt(volk):
    """Only VOLK is missing. apt knows of the name that it lacks, as one that others refer to."""
    return {"apt-get": LOG, "dpkg-query": '[[ $4 == *volk* ]] && exit 1; echo installed',
            "apt-cache": f'[[ $2 == {volk} ]] && v=3.1 || v="(none)"; echo "  Candidate: $v"'}


def bootstrap(programs, user=0, status=0, **variables):
    """Returns what `./bootstrap build` said, and the commands that it ran."""
    Path("bin").mkdir()
    for tool in TOOLS:
        Path("bin", tool).symlink_to(shutil.which(tool))
    for name, script in {"cmake": LOG, "id": f"echo {user}", **programs}.items():
        Path("bin", name).write_text(f"#!/bin/bash\n{script}\n")
        Path("bin", name).chmod(0o755)
    Path("log").touch()
    run = subprocess.run([ROOT / "bootstrap", "build"], capture_output=True, text=True, timeout=60,
                         env={"PATH": f"{Path.cwd()}/bin", "HOME": Path.cwd(), **variables})
    assert run.returncode == status, run.stderr
    return run.stderr, Path("log").read_text().splitlines()


@pytest.mark.parametrize("volk", ["libvolk2-dev", "libvolk-dev"])
def test_apt_is_asked_what_it_calls_volk(volk):
    _, (update, install, *rest) = bootstrap(apt(volk))
    assert update.startswith("apt-get update") and install.endswith(f"--no-remove {volk}")
    assert rest[0].startswith("cmake")


@pytest.mark.parametrize("sudo", [{}, {"sudo": "exit 1"}], ids=["no sudo", "sudo refuses"])
def test_without_root_it_gives_the_command(sudo):
    said, ran = bootstrap({**apt("libvolk-dev"), **sudo}, user=1000, status=1)
    assert "apt-get satisfy --no-install-recommends 'libvolk-dev|libvolk2-dev'" in said
    assert "conda env create" in said and not ran


def test_without_apt_it_names_the_packages_and_tries():
    said, ran = bootstrap({})
    assert "libliquid-dev" in said and "conda env create" in said and ran[0].startswith("cmake")


def names_in_environment():
    return yaml.safe_load((CONDA / "environment.yml").read_text())["dependencies"]


def test_an_active_conda_environment_is_completed_and_installed_into():
    prefix = Path("my env").resolve()
    (prefix / "conda-meta").mkdir(parents=True)
    for name in set(names_in_environment()) - {"yaml"} | {"yaml-cpp"}:
        (prefix / f"conda-meta/{name}-1.0-0.json").touch()
    _, ran = bootstrap({**apt("libvolk-dev"), "conda": LOG}, user=1000, CONDA_PREFIX=prefix)
    assert ran[0] == f"conda install -y -q -p {prefix} --override-channels -c conda-forge yaml"
    assert f"-DCMAKE_INSTALL_PREFIX={prefix}" in ran[1] and ran[-1].startswith("cmake --install")


def test_the_recipe_agrees_with_the_environment_and_the_project():
    recipe = yaml.safe_load((CONDA / "recipe.yaml").read_text())
    names = names_in_environment()
    libraries = names[names.index("alsa-lib"):names.index("gnuradio-core") + 1]
    assert set(libraries) <= set(recipe["requirements"]["host"])
    version = re.search(r"echobeat VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert recipe["package"]["version"] == version
