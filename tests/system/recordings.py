"""Looking into a recording through the command."""
import json
import subprocess

import numpy as np

from support import ECHOBEAT, echobeat


def info(*args, **options):
    return json.loads(echobeat("info", *args, "--format", "json", **options).stdout)


def read(path, input=None, **parameters):
    """The frames that file_source gives."""
    settings = " ".join(f"{name}={value}" for name, value in parameters.items())
    chain = f"file_source path={path} {settings} ! file_sink path=read.npy overwrite=on"
    run = subprocess.run([ECHOBEAT, "run", chain], input=input, capture_output=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return np.load("read.npy")
