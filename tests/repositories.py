"""Synthetic source files, and commits to them."""


def code(name, version=0, lines=10):
    return f"def {name}():\n" + "".join(f"    {name}_{n} = {n}\n" for n in range(lines - 2)) + f"    return {version}\n"


def start(history, names="abcdef"):
    history.commit("Start", {f"src/{name}.py": code(name) for name in names})


def edit(history, message, name, path=None, **how):
    history.commit(message, {path or f"src/{name}.py": code(name, history.count)}, **how)
