"""Writing flowgraphs, and running them under real GNU Radio."""
import json
import os
import subprocess
from pathlib import Path

import pytest
import yaml

from support import BUILD, ROOT

FLOWGRAPHS = ROOT / "flowgraphs"
PYTHON = "/usr/bin/python3"

needs_gnuradio = pytest.mark.skipif(not (BUILD / "grc/blocks").is_dir(),
                                    reason="this build has no GNU Radio blocks")


def environment(**changes):
    """With a home of its own, so that Companion reads none of the user's blocks or settings."""
    home = BUILD / "test_home"
    home.mkdir(exist_ok=True)
    return {**os.environ, "HOME": str(home), "XDG_RUNTIME_DIR": str(Path.cwd()),
            "PYTHONPATH": str(BUILD / "grc/python"), "GRC_BLOCKS_PATH": str(BUILD / "grc/blocks"),
            **changes}


def python(*args, status=0, env=None):
    run = subprocess.run([PYTHON, *map(str, args)], capture_output=True, encoding="utf-8",
                         errors="replace", timeout=60, env=env or environment())
    assert run.returncode == status, f"exit {run.returncode}: {run.stdout} {run.stderr}"
    return run


def beside(first, second, env=None):
    """Run two commands at once, and return the result that the second prints."""
    with subprocess.Popen(first, env=env) as process:
        try:
            done = subprocess.run(second, capture_output=True, timeout=60, env=env)
            assert done.returncode == 0, done.stderr
            assert process.wait(60) == 0
        finally:
            process.kill()
    return json.loads(done.stdout)


def grcc(*paths, folder=".", env=None):
    """Compile flowgraphs, and return their programs."""
    python("/usr/bin/grcc", "-o", folder, *paths, env=env)
    ids = [yaml.safe_load(Path(path).read_text())["options"]["parameters"]["id"] for path in paths]
    programs = [Path(folder).resolve() / f"{name}.py" for name in ids]
    assert all(program.exists() for program in programs)
    return programs


def block(name, kind, state="enabled", **fields):
    return {"name": name, "id": kind, "parameters": {k: str(v) for k, v in fields.items()},
            "states": {"coordinate": [8, 8], "rotation": 0, "state": state}}


def write_flowgraph(path, blocks, connections):
    """Each connection is "block port block port"."""
    options = {"id": f"graph_{Path(path).stem}", "generate_options": "no_gui", "run_options": "run"}
    Path(path).write_text(yaml.safe_dump({
        "options": {"parameters": options, "states": {"coordinate": [8, 8], "state": "enabled"}},
        "blocks": blocks,
        "connections": [connection.split() for connection in connections],
        "metadata": {"file_format": 1}}))
    return path
