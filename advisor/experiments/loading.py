"""Finds the model that a command line names."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.entries import is_name
from advisor.experiments.examples import EXAMPLES
from advisor.experiments.experiment import Experiment
from advisor.experiments.file_experiment import file_experiment, refuse_network_outputs
from advisor.experiments.loaded import LoadedModel, Recipe, import_file
from advisor.experiments.outline import Outline
from advisor.experiments.selection import Output
from advisor.experiments.sources import Sources, file_sources, module_sources
from advisor.networks.network import Network

_FILE = re.compile(r"(.+?\.py)(?::(.*))?", re.DOTALL | re.IGNORECASE)


def load_experiment(
    spec: str,
    *,
    outputs: Sequence[str] = (),
    params: Mapping[str, Any] | None = None,
    estimate: str | Sequence[str] | None = None,
    vectorized: bool = False,
    steady_state: bool = False,
    quiet: bool = True,
) -> Experiment:
    """Loads an example, `file.py`, `file.py:name`, `package.module:name`, a call, or a network file."""
    name = None
    if item := EXAMPLES.get(spec):
        name, spec = spec, f"{item.path}:{spec}"
        vectorized, steady_state = vectorized or item.vectorized, steady_state or item.steady_state
    if code := _read_code(spec, Path()):
        recipe = Recipe(*code, tuple(outputs), vectorized, quiet)
        recipe = replace(recipe, entry=recipe.entry or _obvious_entry(recipe, params or (), steady_state))
        name = name or ":".join(filter(None, [recipe.sources.title, recipe.entry]))
        experiment = file_experiment(recipe, name, steady_state=steady_state)
    else:
        refuse_network_outputs(tuple(outputs))
        experiment = Experiment(_read_network(spec), steady_state=steady_state, name=Path(spec).name)
    return replace(
        experiment,
        params={**(experiment.params or {}), **(params or {})} or None,
        estimate=estimate or experiment.estimate,
    )


def load_function(reference: str, base_folder: Path | str) -> Callable[..., Any]:
    """Loads `file.py:name`, with the path taken from `base_folder`, or `package.module:name`."""
    code = _read_code(reference, Path(base_folder))
    if code is None or not code[1]:
        raise AdvisorError(f"{reference!r} does not name a function. Write it as in helpers.py:my_function.")
    return LoadedModel(Recipe(*code)).load()


def _read_code(spec: str, folder: Path) -> tuple[Sources, str] | None:
    """The sources and the entry point, or None if `spec` does not name Python code."""
    if match := _FILE.fullmatch(spec):
        return file_sources(folder / Path(match[1]).expanduser()), (match[2] or "").strip()
    module, _, entry = spec.partition(":")
    if is_name(module) and entry.strip() and entry[0] not in "\\/":  # not a Windows drive
        return module_sources(module), entry.strip()
    return None


def _read_network(spec: str) -> Network:
    path = Path(spec).expanduser()
    if path.suffix == ".ipynb":
        raise AdvisorError(
            f"{path.name} is a notebook. Call advise(model) inside it, or export it as a .py file."
        )
    if not path.is_file():
        nearby = ", ".join(sorted(file.name for file in path.parent.glob(f"*{path.suffix or '.py'}"))[:20])
        raise AdvisorError(
            f"There is no file or example named {spec!r}. Give file.py, file.py:name, package.module:name, a "
            f"project file, or one of the examples: {', '.join(EXAMPLES)}."
            + (f" That folder has: {nearby}." if nearby else "")
        )
    return Network.read(path)


def _obvious_entry(recipe: Recipe, params: Collection[str], steady_state: bool) -> str:
    """The file's one experiment or model function. Empty for the whole script."""
    outline, title = Outline(recipe.sources.files[0]), recipe.sources.title
    if outline.imports_advisor:
        for kind in (Experiment, Network):
            names = [name for name, value in import_file(recipe).items() if isinstance(value, kind)]
            if len(names) > 1:
                raise _name_one(title, names)
            if names:
                return names[0]
    reads = {name for text in recipe.outputs for name in Output(text).reads}
    if outline.acts and reads.intersection(outline.variables()):
        return ""
    given = {"seed", "rng", *params, *(["n"] if recipe.vectorized else [])}
    entry = outline.obvious_model(given, steady_state)
    if entry is None and (steady_state or recipe.vectorized or not outline.acts):
        raise _name_one(title, outline.definitions)
    return entry or ""


def _name_one(title: str, names: Sequence[str]) -> AdvisorError:
    if not names:
        return AdvisorError(
            f"{title} defines no model. Give a file with a function that runs the simulation."
        )
    return AdvisorError(
        f"It is not clear what to run in {title}. Name it, as in {title}:{names[-1]}. "
        f"It defines: {', '.join(names)}."
    )
