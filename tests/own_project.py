"""A project in a folder of its own, driven through the command `groupfe`."""

import re
import shutil
import sys
import zipfile

import yaml

from support import run_in, start_in


class Folder:
    def __init__(self, path):
        self.path = path

    def __truediv__(self, name):
        return self.path / name

    def write(self, name, text):
        (self / name).parent.mkdir(parents=True, exist_ok=True)
        (self / name).write_text(text, encoding="utf-8")

    def configure(self, study):
        self.write("study.yaml", yaml.safe_dump(study, sort_keys=False, allow_unicode=True))

    def start(self, *arguments, module="groupfe", **environment):
        return start_in(self.path, [sys.executable, "-m", module, *arguments], environment)

    def run(self, *arguments, succeeds=True, module="groupfe", **environment):
        status, output = run_in(self.path, module, arguments, environment)
        assert (status == 0) == succeeds, output[-4000:]
        assert "Traceback" not in output or not succeeds
        return output

    def pending(self):
        return set(re.findall(r"(?m)^rule (\w+):", self.run("build", "-n"))) - {"all"}

    def copy(self, target):
        shutil.copytree(self.path, target)
        return Folder(target)

    def packaged(self):
        said = self.run("package")
        with zipfile.ZipFile(self / "results/replication-package.zip") as archive:
            return said, {name: archive.read(name) for name in archive.namelist()}
