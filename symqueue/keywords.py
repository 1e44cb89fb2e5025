"""How a cure is written for its reader: as a flag at the prompt, and as a keyword in Python."""

import shlex
from contextvars import ContextVar

at_prompt = ContextVar("at_prompt", default=False)


def given_as(values: dict[str, object], symbols: tuple[str, ...] = ()) -> str:
    """The way to give these keywords of a queue their `values`, and these `symbols` some value."""
    if at_prompt.get():
        flags = [
            f"--{key.replace('_', '-')} {shlex.quote(str(value))}" for key, value in values.items()
        ]
        return " ".join([*flags, *(f"--set {name}=VALUE" for name in symbols)])
    keywords = ", ".join(
        f"{key}={value!r}".replace("'VALUE'", "VALUE") for key, value in values.items()
    )
    substituted = ", ".join(f"{name}=VALUE" for name in symbols)
    return " and ".join(filter(None, [keywords, substituted and f"subs({substituted})"]))
