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


def frames_of(code):
    return failure_of(code)["traceback"]["frames"]


def test_a_traceback_leaves_out_the_kernel():
    assert frames_of("dates.day_number(None)")[1:] == [{"file": "<cell 1>", "line": 1, "code": ""}]


def test_a_call_that_repeats_itself_is_shown_three_times():
    frames = frames_of("def f(n):\n  return f(n - 1) / n if n else 1 / 0\nf(9)")[2:]
    assert [(each["function"], each["line"]) for each in frames] == [("f", 2)] * 3
    assert "repeated 7 more times" in frames[-1]["code"]


@pytest.mark.parametrize("file, path", [
    ("C:\\Lib\\site-packages\\scipy\\stats.py", "scipy\\stats.py"),
    ("pandas/_libs/index.pyx", "pandas/_libs/index.pyx"),
    ("/home/zoe/mine.py", None),
])
def test_a_frame_says_whether_it_is_in_a_package(file, path):
    assert frames_of(f"exec(compile('1 / 0', {file!r}, 'exec'))")[-1].get("inPackages") == path


@pytest.mark.parametrize("code, line", [
    ("compile('\\n1 +', '<cell 2>', 'exec')", 2),
    ("raise SyntaxError('odd', ('<cell 2>', -1, 1, '1 +'))", 0),
])
def test_a_syntax_error_ends_the_traceback_with_its_line(code, line):
    last = frames_of(code)[-1]
    assert (last["file"], last["line"], last["code"].splitlines()[0]) == ("<cell 2>", line, "    1 +")


def test_only_the_kernels_own_message_has_advice_on_installing():
    own = failure_of("from calcpy_kernel.base.errors import *\nraise PackageNeeded('Install it', name='pandas')")
    assert (own["message"], own["hasAdvice"]) == ("ModuleNotFoundError: Install it", True)
    assert not failure_of("import EnvironmentModules")["hasAdvice"]
