"""Exceptions as the user sees them."""
import pytest
from calcpy_kernel.base.errors import DIV0, NAME, VALUE
from calcpy_kernel.convert import dates
from calcpy_kernel.convert.failures import describe


def failure_of(code):
    with pytest.raises(BaseException) as raised:
        exec(compile(code, "<cell 1>", "exec"), {"dates": dates})
    return describe(raised.value)


@pytest.mark.parametrize("code, expected", [
    ("1 / 0", {"code": DIV0}),
    ("totl", {"code": NAME, "missingName": "totl"}),
    ("import not_installed", {"code": NAME, "missingModule": "not_installed"}),
    ("raise SystemExit(3)", {"code": VALUE, "message": "SystemExit: the cell called sys.exit(3)"}),
    ("class Odd(Exception):\n def __str__(self): 1 / 0\nraise Odd",
     {"message": "Odd: (its message could not be read)"}),
])
def test_an_exception_becomes_an_error_of_calc(code, expected):
    assert expected.items() <= failure_of(code).items()


def test_a_traceback_leaves_out_the_kernel():
    traceback = failure_of("dates.day_number(None)")["traceback"]
    assert ("<cell 1>" in traceback, "calcpy_kernel" in traceback) == (True, False)
