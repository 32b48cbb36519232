"""Synthetic repositories, source files, and commits to them."""

import os
import subprocess

START, DAY = 1_577_880_000, 86_400  # Noon on 2020-01-01.


class History:
    """A git repository, written a commit a day through fast-import."""

    def __init__(self, folder):
        self.folder, self.count, self._stream, self._tips = folder, 0, [], {}
        folder.mkdir()
        self.git("init", "-q", "-b", "main")

    def git(self, *arguments, given=None):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
        command = ["git", "-C", self.folder, *arguments]
        return subprocess.run(command, input=given, env=environment, check=True, capture_output=True).stdout

    def commit(self, message, files=(), *, moves=(), branch="main", merge=None, day=None):
        """`files` maps paths to contents, or to None to delete. A new branch starts from main."""
        self.count += 1
        time = START + DAY * (self.count if day is None else day)
        parent = self._tips.get(branch, self._tips.get("main"))
        self._add(
            f"commit refs/heads/{branch}\nmark :{self.count}\ncommitter A <a@example.com> {time} +0000\n", message
        )
        self._add(f"from :{parent}\n" * bool(parent) + (f"merge :{self._tips[merge]}\n" if merge else ""))
        for old, new in dict(moves).items():
            self._add(f'R "{old}" "{new}"\n')
        for path, content in dict(files).items():
            self._add(f'D "{path}"\n' if content is None else f'M 100644 inline "{path}"\n', content)
        self._tips[branch] = self.count

    def tag(self, name, branch="main"):
        self._add(f"reset refs/tags/{name}\nfrom :{self._tips[branch]}\n")

    def written(self):
        self.git("fast-import", "--quiet", "--force", given=b"".join(self._stream))
        return str(self.folder)

    def _add(self, command, data=None):
        self._stream.append(command.encode())
        if data is not None:
            data = data if isinstance(data, bytes) else data.encode()
            self._stream.append(b"data %d\n%s\n" % (len(data), data))


def code(name, version=0, lines=10):
    return f"def {name}():\n" + "".join(f"    {name}_{n} = {n}\n" for n in range(lines - 2)) + f"    return {version}\n"


def start(history, names="abcdef"):
    history.commit("Start", {f"src/{name}.py": code(name) for name in names})


def edit(history, message, name, path=None, **how):
    history.commit(message, {path or f"src/{name}.py": code(name, history.count)}, **how)
