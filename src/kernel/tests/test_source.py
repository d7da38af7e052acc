"""Code as people type it into a cell."""
import ast

import pytest
from calcpy_kernel.syntax import source


def same_tree(typed, meant):
    return ast.dump(source.parse(typed, "<cell>")) == ast.dump(ast.parse(meant))


@pytest.mark.parametrize("typed, meant", [
    ("df[“north”]", "df['north']"),
    ("df[„Süd“] – 1", "df['Süd'] - 1"),
    ("len(«\xa0est\xa0»)", "len('est')"),
    ("'it’s “fine”'", "'it’s “fine”'"),
    ("  1 + 1", "1 + 1"),
    ("%matplotlib inline\n2", "\n2"),
    ("text = '''\n%pip install x\n'''", "text = '\\n%pip install x\\n'"),
])
def test_autocorrect_and_needless_magics_are_undone(typed, meant):
    assert same_tree(typed, meant)


@pytest.mark.parametrize("typed, advice", [
    ("%pip install polars", "Python > Environment"),
    ("!ls", "subprocess.run"),
    ("df.merge?", r"help\(df.merge\)"),
])
def test_a_habit_from_jupyter_gets_advice(typed, advice):
    with pytest.raises(SyntaxError, match=advice):
        source.parse(typed, "<cell>")


@pytest.mark.parametrize("code, has_expression, name", [
    ("a = 1\na + 1", True, None),
    ("a = 1\nb = 2", False, "b"),
    ("a = 1\nfor _ in []: pass", False, "a"),
    ("import os", False, None),
])
def test_the_result_is_the_last_expression_or_assignment(code, has_expression, name):
    _statements, expression, assigned = source.split_result(ast.parse(code))
    assert (expression is not None, assigned) == (has_expression, name)
