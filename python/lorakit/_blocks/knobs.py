# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings that change while a block runs: through setters, `configure` and the port `cmd`."""

import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import pmt
from gnuradio import gr

Options = dict[str, Any]
Apply = Callable[[Any, Options], list[str] | None]


class Knobs:
    """A block's options. `apply(block, options)` hands new ones to the C++ block, or raises.
    It may return notes for the log.

    The C++ block holds this, and so this must not hold the block.
    """

    _CHECKS_NAMES = True  # False where `apply` knows more options than were given

    def __init__(
        self,
        name: str,
        options: Options,
        apply: Apply,
        fixed: Iterable[str] = (),
    ) -> None:
        self.log = gr.logger(name)
        self.raises = True
        self._options = options
        self._notes: list[str] = []
        self._apply = apply
        self._fixed = fixed
        self._lock = threading.RLock()

    def turn(self, block: Any, changes: Mapping[str, Any]) -> None:
        with self._lock:
            if self._CHECKS_NAMES and (unknown := changes.keys() - self._options.keys()):
                known = ", ".join(self._options)
                raise ValueError(f"there is no option {min(unknown)!r}: choose from {known}")
            for name in self._fixed:
                if name in changes and changes[name] != self._options[name]:
                    raise ValueError(f"{name} cannot change once the block is built")
            options = self._merged(changes)
            notes = self._apply(block, options) or []
            for note in notes:
                if note not in self._notes:
                    self.log.warn(note)
            self._options, self._notes = options, notes

    def turn_or_log(self, block: Any, changes: Mapping[str, Any]) -> None:
        try:
            self.turn(block, changes)
        except (TypeError, ValueError) as error:
            self.log.warn(f"kept the old settings: {error}")

    def obey(self, block: Any, message: Any) -> None:
        """Runs on the block's own thread, which an exception would end."""
        if (changes := _read_command(message)) is None:
            self.log.warn("dropped a command: it must be a dictionary, or a pair (name . value)")
        else:
            self._obey(block, changes)

    def _obey(self, block: Any, changes: Options) -> None:
        self.turn_or_log(block, changes)

    def _merged(self, changes: Mapping[str, Any]) -> Options:
        return {**self._options, **changes}


class Adjustable:
    """The methods of a block that has Knobs."""

    _knobs: Knobs

    def configure(self, **changes: Any) -> None:
        """Changes several settings at once. If one is wrong, none changes."""
        turn = self._knobs.turn if self._knobs.raises else self._knobs.turn_or_log
        turn(self._commanded(), changes)

    def log_wrong_settings(self) -> None:
        """From now on a wrong setting is logged, not raised. GRC calls this, because an exception
        under a slider would end the program."""
        self._knobs.raises = False

    def _commanded(self) -> Any:
        """The C++ block with the port `cmd`."""
        return self

    def _attach(self, knobs: Knobs) -> None:
        self._knobs = knobs
        self._commanded()._on_command(knobs.obey)


_Block = TypeVar("_Block", bound=type[Adjustable])


def setters(*names: str) -> Callable[[_Block], _Block]:
    """Gives a block `set_NAME(value)` for each name."""

    def add(block: _Block) -> _Block:
        for name in names:
            setattr(block, f"set_{name}", _setter(name))
        return block

    return add


def _setter(name: str) -> Callable[[Adjustable, Any], None]:
    def setter(self: Adjustable, value: Any) -> None:
        self.configure(**{name: value})

    setter.__name__ = setter.__qualname__ = f"set_{name}"
    setter.__doc__ = f"Changes `{name}`, also while the flowgraph runs."
    return setter


def _read_command(message: Any) -> Options | None:
    try:
        value = pmt.to_python(message)
    except (TypeError, ValueError, RuntimeError):
        return None
    if isinstance(value, tuple) and len(value) == 2:
        # A pair, as GRC's widgets send, or a PDU.
        value = {value[0]: value[1]} if isinstance(value[0], str) else value[0]
    return value if isinstance(value, dict) and all(isinstance(key, str) for key in value) else None
