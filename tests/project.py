"""A copy of the project in which a test can run the pipeline."""

import os
import re
import shutil
import sys
from contextlib import chdir, contextmanager

import yaml

from replication.package.contents import project_files
from support import ROOT, borrow_compiled, run_in, start_in

SMALL = {
    "data": {"mirrors": [], "download": False},
    "labor": {"kmeans": {"starts": 2}, "gammas": [0.6], "path_points": 3, "seeds": 2},
    "crises": {"forecast_years": [2008, 2009], "gammas": [0.5]},
    "simulation": {
        "designs": {"static": [], "dynamic": [0], "trending": []},
        "units": [40],
        "periods": [8],
        "gammas": [0.4],
        "chunk_size": 1000,
    },
    "state_dependence": {
        "share": 0.01,
        "units": [60],
        "designs": ["quarter", "serial"],
        "draws": 4,
        "serial": {"designs": ["spurious"]},
        "guarantee": {"designs": [{"design": "stayers", "units": 60}]},
    },
    "robustness": {
        "signal": {"loadings": [0.5], "links": ["logit"], "units": 30, "periods": 6},
        "kmeans": {
            "seeds": 2,
            "scalings": ["blm"],
            "optimisers": [{"algorithm": "lloyd", "init": "random", "starts": 1}],
        },
        "forecasts": {"early_year": 2007, "scalings": [], "winsorise": [], "draws": 20},
        "onsets": {"horizons": [1], "winsorise": [0], "rivals": ["ridge"]},
    },
}


def merge(config, changes):
    for key, value in changes.items():
        if isinstance(value, dict):
            merge(config.setdefault(key, {}), value)
        else:
            config[key] = value
    return config


class Project:
    def __init__(self, folder):
        self.folder, self.python = folder, sys.executable

    @classmethod
    def create(cls, folder, *changes):
        with chdir(ROOT):
            files = project_files()
        for path in files:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / path, folder / path)
        project = cls(folder)
        project.borrow_compiled_kernels()
        for change in (SMALL, *changes):
            project.configure(change)
        return project

    def accept_few_draws(self, count):
        """Lets so many replications count as a full run, so that the tests can package it."""
        self.configure({"simulation": {"replications": count}, "labor": {"bootstrap": count}})
        path = self / "src/replication/common/settings.py"
        limits = r"(?m)^(PAPER_REPLICATIONS|PAPER_BOOTSTRAP|ROUGH_BELOW, ROUGH_UNITS) = \d+"
        text, replaced = re.subn(limits, rf"\1 = {count}", path.read_text())
        assert replaced == 3
        path.write_text(text)

    def borrow_compiled_kernels(self):
        borrow_compiled(self / "src")

    def __truediv__(self, name):
        return self.folder / name

    def configure(self, changes):
        config = merge(yaml.safe_load((self / "config.yaml").read_text()), changes)
        (self / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))

    def start(self, *arguments):
        command = [self.python, "-m", "snakemake", *arguments]
        return start_in(self.folder, command, {"PYTHONPATH": "src"})

    def run(self, *arguments, succeeds=True, module="snakemake", **environment):
        environment = {"PYTHONPATH": "src"} | environment
        status, output = run_in(self.folder, module, arguments, environment, self.python)
        assert (status == 0) == succeeds, output[-4000:]
        return output

    def command(self, *arguments, **options):
        """As ./run has it."""
        return self.run(*arguments, module="replication.pipeline.command", **options)

    def pending(self, *arguments):
        """The rules that a run would execute."""
        plan = self.command(*arguments, "-n")
        return set(re.findall(r"^(?:local)?rule (\w+):", plan, re.MULTILINE)) - {"all"}

    @contextmanager
    def changing(self, name):
        """Restores the file and its timestamp afterwards."""
        path = self / name
        content, stat = path.read_bytes(), path.stat()
        try:
            yield path
        finally:
            path.write_bytes(content)
            os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
