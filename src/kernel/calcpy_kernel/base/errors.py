"""The kernel's own exceptions, and Calc's error codes."""
from __future__ import annotations

NUM, VALUE, CIRCULAR, REF, NAME, DIV0, NA = 503, 519, 522, 524, 525, 532, 32767


class BadReference(LookupError):
    """`xl()` or `calc` was given something that names no cells."""


class CalcError(Exception):
    """A Calc function gave an error."""

    def __init__(self, message: str, code: int = VALUE) -> None:
        super().__init__(message)
        self.code = code


class SheetError(Exception):
    """Calc has refused what a script asked for."""


class UnknownFunction(NameError):
    def __init__(self, name: str, variable: str) -> None:
        super().__init__(f"there is no function {name!r}. Define it with @calc.func in the start-up code or a module")
        self.variable = variable


class PackageNeeded(ModuleNotFoundError):
    """The kernel itself lacks a package for what the code asked, and the message says how to install it."""


class NoValueYet(BaseException):
    """A stream's source has yet to give its first."""


class LimitExceeded(BaseException):
    """Not an Exception, so that a loop which catches everything still ends."""


class Abandoned(BaseException):
    """The engine wants the run given up. It will start it again."""
