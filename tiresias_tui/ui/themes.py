"""Panes use the sixteen terminal colours. `dark` and `light` give those colours values and paint a background."""

from dataclasses import replace

from rich.terminal_theme import TerminalTheme
from textual.color import Color
from textual.theme import BUILTIN_THEMES, Theme

# Background, foreground, then black, red, green, yellow, blue, magenta, cyan and white.
_DARK = "#14171c #d8dce3 #14171c #ff6b66 #6fcf7c #e8c15a #6ea8fe #c792ea #56c8d8 #d8dce3"
_LIGHT = "#fbfbf9 #1f2328 #1f2328 #c4221c #1a7f37 #946200 #0a58ca #8a3fc0 #00748a #fbfbf9"
_ANSI = BUILTIN_THEMES["ansi-dark"]
_ON_ANY_BACKGROUND = {
    "scroll-thumb": "ansi_bright_black",
    "on-primary": "ansi_black",
    **{
        f"{part}-{side}": "ansi_default"
        for part in ("block-cursor", "input-cursor")
        for side in ("foreground", "background")
    },
    "block-cursor-text-style": "reverse",
    "input-cursor-text-style": "reverse",
    "input-selection-background": "ansi_cyan",
}


def _palette(colours: str) -> TerminalTheme:
    background, foreground, *named = (Color.parse(colour).rgb for colour in colours.split())
    return TerminalTheme(background, foreground, named)


def _theme(name: str, colours: str) -> Theme:
    background, foreground, _, red, green, yellow, _, _, cyan, _ = colours.split()
    colouring = (cyan, None, yellow, red, green, cyan, foreground, background, background)
    return Theme(name, *colouring, dark=name == "dark")


DARK_PALETTE, LIGHT_PALETTE = _palette(_DARK), _palette(_LIGHT)
THEMES = (
    replace(_ANSI, name="terminal", primary="ansi_cyan", variables=_ANSI.variables | _ON_ANY_BACKGROUND),
    _theme("dark", _DARK),
    _theme("light", _LIGHT),
)
