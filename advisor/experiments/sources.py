"""A user's file and the files beside it that it imports, as text that can travel to another machine."""

import ast
import importlib.util
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from advisor.errors import AdvisorError


@dataclass(frozen=True)
class SourceFile:
    module: str
    path: str
    text: str

    @property
    def package(self) -> str:
        return self.module if Path(self.path).name == "__init__.py" else self.module.rpartition(".")[0]

    def parse(self) -> ast.Module:
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self.text, self.path)
        except SyntaxError as error:
            line = f" on line {error.lineno}" if error.lineno else ""
            raise AdvisorError(
                f"{Path(self.path).name} has a syntax error{line}: {error.msg}. "
                "Correct it, and check that Python can run the file."
            ) from None

    def origin(self, statement: ast.ImportFrom) -> str:
        """The full name of the module that a `from … import` names."""
        return absolute_name(statement.module or "", statement.level, self.package)


@dataclass(frozen=True)
class Sources:
    """`files` holds each module by name. It is empty when `main` is an installed module."""

    main: str
    files: tuple[SourceFile, ...] = ()

    @property
    def by_module(self) -> Mapping[str, SourceFile]:
        return {file.module: file for file in self.files}

    @property
    def title(self) -> str:
        return Path(self.files[0].path).name if self.files else self.main


def absolute_name(name: str, level: int, package: str) -> str:
    if not level:
        return name
    parents = package.split(".")
    return ".".join(filter(None, [*parents[: len(parents) - level + 1], name]))


def file_sources(path: Path) -> Sources:
    if not path.is_file():
        nearby = ", ".join(sorted(file.name for file in path.parent.glob("*.py"))[:20])
        listing = f"The Python files in that folder are: {nearby}." if nearby else "Check the path."
        raise AdvisorError(f"There is no file {path}. {listing}")
    path = path.resolve()
    root, packages = path.parent, list[str]()
    while (root / "__init__.py").is_file() and root != root.parent:
        root, packages = root.parent, [root.name, *packages]
    main = _read(path.stem.replace(".", "_"), path)
    if any(isinstance(node, ast.ImportFrom) and node.level for node in ast.walk(main.parse())):
        root, packages = (root, packages) if packages else (root.parent, [root.name])
        main = _read(".".join([*packages, main.module]), path)
    return _with_imports(main, [path.parent, root])


def module_sources(name: str) -> Sources:
    """A module under the working folder is carried along. Any other must be installed."""
    if main := _find(name, [Path.cwd()]):
        return _with_imports(main, [Path.cwd()])
    return Sources(name)


def _with_imports(main: SourceFile, roots: Sequence[Path]) -> Sources:
    files, seen = [main], {main.module}
    for file in files:
        for name in _imports(file):
            if name not in seen and (found := _find(name, roots)):
                files.append(found)
            seen.add(name)
    return Sources(main.module, tuple(files))


def _imports(file: SourceFile) -> Iterator[str]:
    names = [file.module]
    for node in ast.walk(file.parse()):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{file.origin(node)}.{alias.name}" for alias in node.names]
    for name in names:
        parts = name.split(".")
        yield from (".".join(parts[:length]) for length in range(1, len(parts) + 1))


def _find(name: str, roots: Sequence[Path]) -> SourceFile | None:
    top = name.partition(".")[0]
    if not top or top == "advisor" or top in sys.builtin_module_names:
        return None
    for root in roots:
        regular = (root / top / "__init__.py").is_file() or (root / f"{top}.py").is_file()
        if not regular and (not (root / top).is_dir() or _is_installed(top)):
            continue
        base = root.joinpath(*name.split("."))
        for path in (base / "__init__.py", base.with_name(f"{base.name}.py")):
            if path.is_file():
                return _read(name, path)
        if base.is_dir():
            return SourceFile(name, str(base / "__init__.py"), "")
    return None


def _is_installed(name: str) -> bool:
    """As in Python, a plain folder does not hide a real package of the same name."""
    spec = (
        getattr(sys.modules[name], "__spec__", None)
        if name in sys.modules
        else importlib.util.find_spec(name)
    )
    return spec is not None and spec.origin is not None


def _read(module: str, path: Path) -> SourceFile:
    try:
        text = importlib.util.decode_source(path.read_bytes())
    except OSError as error:
        raise AdvisorError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None
    except (SyntaxError, UnicodeDecodeError):
        text = "\0"
    if "\0" in text:
        raise AdvisorError(f"{path} is not text that Python can read. Save it as UTF-8.")
    return SourceFile(module, str(path), text)
