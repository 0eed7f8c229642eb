"""A program's command: its words, the fields in them, and the files that it names."""

import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ceem_mc.ground.errors import InputError, check_type, suggestion
from ceem_mc.ground.systems import find_program, split_command
from ceem_mc.solving.user_code.scripts import code_named_by
from ceem_mc.solving.user_code.watched import Digests, digest_of_file, digest_of_files

FIELDS = ("instance", "text", "seed", "time_limit")
# Doubled braces stand for themselves.
_FIELD = re.compile(r"\{(\{\w+\})\}|\{(\w+)\}")
# Like installed libraries, these need only be there, and may differ between machines.
_INTERPRETERS = re.compile(
    r"(java|python[\d.]*|pypy[\d.]*|node|rscript|julia|octave|matlab|dotnet|mono|perl|ruby|lua"
    r"|(ba|da|z)?sh|env|wine)(\.exe)?"
)
# After a switch such as -c or -m comes code or a module, and no file.
_SWITCH, _SCRIPT = re.compile("-[^cem]"), re.compile(r"[^-{=][^{=]*\.\w+")


def _words(command: object) -> list[str]:
    if isinstance(command, tuple):
        return [str(word) for word in command]
    check_type("command", command, str, "text, such as './ga {text} {seed}'")
    try:
        return split_command(str(command))
    except ValueError as error:
        raise InputError(f"cannot split the command {command!r}: {str(error).lower()}") from None


@dataclass(frozen=True)
class Command:
    """It runs from `folder`. `options` are the method's further ones."""

    words: Sequence[str]
    options: Mapping[str, Any]
    folder: Path

    @classmethod
    def of(cls, options: Mapping[str, Any], folder: Path) -> Self:
        further = {name: value for name, value in options.items() if name != "command"}
        words = _words(options.get("command", ""))
        if not words or not words[0]:
            raise InputError("program needs a command, as in program(command='./ga {text} {seed}')")
        command, known = cls(words, further, folder), [*FIELDS, *further]
        if name := min(further.keys() & FIELDS, default=None):
            raise InputError(f"a program gets its {name} from the run, not as an option")
        if name := min(command.fields - set(known), default=None):
            raise InputError(
                f"the command has {{{name}}}, which is no option, nor one of "
                f"{', '.join(FIELDS)}{suggestion(name, known)}"
            )
        if (name := min(further.keys() - command.fields, default=None)) is not None:
            raise InputError(
                f"the option {name} would have no effect; put {{{name}}} in the command"
            )
        if "\0" in "".join(command._filled({})):
            raise InputError("a command cannot hold a NUL character")
        return command

    @property
    def fields(self) -> set[str]:
        return {found[2] for word in self.words for found in _FIELD.finditer(word) if found[2]}

    def _filled(self, values: Mapping[str, Any]) -> list[str]:
        """A value stays within its word, whatever it holds."""
        known = {**self.options, **values}

        def value(found: re.Match[str]) -> str:
            return found[1] or str(known.get(found[2], found[0]))

        return [_FIELD.sub(value, word) for word in self.words]

    @property
    def name(self) -> str:
        return self._filled({})[0]

    def executable(self) -> Path:
        """A bare name is looked for on PATH, and then in the folder."""
        name, beside = self.name, self.folder / self.name
        is_bare = Path(name).name == name
        if found := (is_bare and find_program(name)) or find_program(beside.absolute()):
            return Path(found).absolute()
        if os.path.isfile(beside):
            raise InputError(
                f"the program {name} is not executable; make it so, or name what runs it"
            )
        where = f"on PATH or in {self.folder}" if is_bare else f"at {beside}"
        raise InputError(f"the program {name} is missing: there is none {where}. Is it built?")

    def line(self, values: Mapping[str, Any]) -> list[str]:
        return [str(self.executable()), *self._filled(values)[1:]]

    def files(self) -> Digests:
        executable, (name, *arguments) = self.executable(), self._filled({})
        interpreter = _INTERPRETERS.fullmatch(Path(name).name.lower())
        found = {} if interpreter else {name: digest_of_file(executable)}
        paths = [path for word in arguments for path in _paths_in(word)]
        for path in paths:
            if os.path.isfile(self.folder / path):
                found[path] = digest_of_file(self.folder / path)
        if interpreter and interpreter[1] == "java":
            found |= self._classes(arguments, paths)
        elif interpreter:
            script = next(itertools.dropwhile(_SWITCH.fullmatch, arguments), "")
            if _SCRIPT.fullmatch(script):
                self._check_present(script)
        return found

    def loaded_code(self) -> Digests:
        """What it loads in turn. An argument that is no file may name one, as after `python -m`."""
        words = self._filled(dict.fromkeys(FIELDS, ""))
        paths = (self.folder / path for word in words for path in _paths_in(word))
        names = (word for word in words[1:] if not os.path.isfile(self.folder / word))
        return code_named_by(filter(os.path.isfile, paths), self.folder, " ".join(names))

    def _check_present(self, name: str) -> None:
        if not os.path.isfile(self.folder / name):
            raise InputError(f"the program {name} is missing from {self.folder}")

    def _classes(self, arguments: Sequence[str], paths: Sequence[str]) -> Digests:
        """Java's command names a class, and leaves its file to the class path."""
        if "-jar" in arguments[:-1]:
            self._check_present(arguments[arguments.index("-jar") + 1])
            return {}
        has_path = any(re.match("-cp|--?class-?path", word) for word in arguments)
        found = {}
        for path in (each.removesuffix("*") for each in paths) if has_path else ["."]:
            folder = self.folder / path
            if os.path.isdir(folder) and (
                files := [*folder.rglob("*.class"), *folder.glob("*.jar")]
            ):
                found[f"the classes in {path}"] = digest_of_files(files, folder)
        if not (found or any(os.path.isfile(self.folder / path) for path in paths)):
            raise InputError(f"java finds no class file from {self.folder}. Is the program built?")
        return found


def _paths_in(word: str) -> Iterator[str]:
    """The word itself, and those in such as --weights=w.bin or a.jar:b.jar."""
    value = word.partition("=")[2] or word
    yield from filter(None, dict.fromkeys([word, value, *value.split(os.pathsep)]))
