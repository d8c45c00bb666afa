"""Add the user's file and line to an error about a key. Once Hydra has composed, no value knows where it came from."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

import yaml

from cfpipe.config.yaml_files import YamlFile, place
from cfpipe.support.errors import InputError

# The keys that a message is about: its first word, an unknown key, and any that is dotted or has a value.
_SUBJECT = re.compile(r"^[\w./]+|(?<=no key )\w+(?:\.\w+)*|[\w./]+(?==)|\w+(?:\.\w+)+")
_SWEEP = "hydra.sweeper.params."


@contextmanager
def naming_files(files: Collection[YamlFile], typed_lines: Iterable[str]) -> Iterator[None]:
    """`files` are the user's own, and may grow meanwhile."""
    try:
        yield
    except InputError as error:
        typed = {line.partition("=")[0].lstrip("+~") for line in typed_lines}
        error.args = (_with_place(_with_sweep_hint(str(error)), sorted(files, key=lambda file: file.path), typed),)
        raise


def _with_sweep_hint(message: str) -> str:
    found = re.match(r"[\w.]+=\[([^][]+,[^][]+)\]: (?!.*a list)", message)
    return f"{message} To sweep over these values, write {found[1]} without brackets." if found else message


def _with_place(message: str, files: Collection[YamlFile], typed: set[str]) -> str:
    if not files or re.match(r".*\.yaml(, line \d+)?: ", message) or any(place(f.path) in message for f in files):
        return message
    for key in _SUBJECT.findall(message):
        for file in files:
            if file.package is None and (file.group, key) in (("study", "study"), ("method", "method.method")):
                return f"{place(file.path)} must begin with the line `# @package _global_`."
        if key in typed:
            places = [place(file.path) for file in files if f"{key}={file.path.stem} " in message]
            return f"{' and '.join(places)}: {message}" if places else message
        if places := _places(key, files, message):
            return f"{' and '.join(places)}: {message}"
    return f"{message} (Your config files in use: {', '.join(place(file.path) for file in files)}.)"


def _places(key: str, files: Iterable[YamlFile], message: str) -> list[str]:
    """Where several lines set the key, those with the value that the message quotes are preferred."""
    quoted = re.search(rf"{re.escape(key)}=([^\s:]+)", message)
    found = {
        place(file.path, line): bool(quoted and quoted[1] in re.split(r"[\s,='\"]+", file.text.split("\n")[line - 1]))
        for file in files
        for name, line in _keys(yaml.compose(file.text, yaml.SafeLoader), _prefix(file))
        if name == key
    }
    return [each for each, has_value in found.items() if has_value] or list(found)


def _prefix(file: YamlFile) -> str:
    package = (file.package or file.group.replace("/", ".")).removeprefix("_global_").strip(".")
    return f"{package}." if package else ""


def _keys(node: yaml.Node | None, prefix: str) -> Iterator[tuple[str, int]]:
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        name = f"{prefix}{key.value}"
        yield name.removeprefix(_SWEEP).lstrip("+~"), key.start_mark.line + 1
        yield from _keys(value, f"{name}.")
        for item in value.value if name == "cases" and isinstance(value, yaml.SequenceNode) else ():
            yield from ((word, item.start_mark.line + 1) for word in re.findall(r"([\w./]+)=", str(item.value)))
