"""The library's messages name Python's options. The command leaves their words alone, and adds the flags."""

import click

_SPELLED_DIFFERENTLY = {
    "sampler=None": "--standard",
    "PreferentialSites": "--sites",
    "land=": "--land-polygons",
}
_CUES = ("set", "see")


def with_flags(message: str) -> str:
    """The message, and a line with the running command's flags for the options that it names, if there are any."""
    context = click.get_current_context(silent=True)
    if context is None:
        return message
    options = {flag: param for param in context.command.params for flag in param.opts + param.secondary_opts}
    spelled = []
    for flag in dict.fromkeys(_flags_named_in(message)):
        option = options.get(flag)
        if isinstance(option, click.Option):
            spelled.append(flag if option.is_flag else f"{flag} {option.make_metavar(context)}")
    return f"{message}\nflags: {'; '.join(spelled)}" if spelled else message


def _flags_named_in(message: str) -> list[str]:
    """A word may be an option if it has an underscore, is given a value, or follows a cue such as "set"."""
    words = [word.rstrip(".,;:)").removeprefix("(") for word in message.split()]
    flags = []
    for before, word in zip(["", *words], words, strict=False):
        name, equals, value = word.partition("=")
        if word in _SPELLED_DIFFERENTLY:
            flags.append(_SPELLED_DIFFERENTLY[word])
        elif name.isidentifier() and ("_" in name or equals or before.lower() in _CUES):
            flags.append(("--no-" if value == "False" else "--") + name.replace("_", "-"))
    return flags
