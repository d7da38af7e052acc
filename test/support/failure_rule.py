"""Which names a failed cell of the random notebooks takes from the cells below. It looks at the objects themselves."""
import gc
import re
import types

import numpy as np

# The ways in which those cells change an object, each with the name of that object.
CHANGES = re.compile("|".join([
    r"^(\w+)[.\[].* [+*]?= ",
    r"^(\w+) [+*]= ",
    r"^(\w+)\.\w+\(.*inplace",
    r"^(\w+)(?:\[0\])?\.(?:append|insert|sort|fit)\(",
    r"list\.append\((\w+)",
    r"shuffle\((\w+)",
    r"\b(rng)\.",
]))


def reached(value):
    """The ids of the objects that a value holds, at any depth."""
    found, todo = {}, [value]
    while todo:
        each = todo.pop()
        if id(each) in found or isinstance(each, (type, types.ModuleType, str, int, float, np.dtype, type(None))):
            continue
        found[id(each)] = each
        if isinstance(each, types.FunctionType):
            todo += each.__closure__ or ()
        else:
            todo += [each.base] if isinstance(each, np.ndarray) else gc.get_referents(each)
    return found


def mentioned(code, namespace):
    """The words of the code, with the globals of the functions that it names."""
    words = set(re.findall(r"\w+", code))
    functions = [namespace[word] for word in words if isinstance(namespace.get(word), types.FunctionType)]
    return words.union(*(each.__code__.co_names for each in functions))


def lost_by(cell, namespace):
    """The names that must fail their readers, and those that may."""
    code, must = cell["code"], set(cell["sets"])
    changed = {name for found in CHANGES.findall(code) for name in found if name}
    may = set()
    for name in re.findall(r"repr\(([fg])\(\)", code):
        function = namespace.get(name)
        if function is None:
            # Its text may still be known.
            may |= set("nmabcfg")
        elif function.__closure__:
            changed.add(name)
        elif "append" in function.__code__.co_names:
            changed.add(function.__code__.co_names[0])
        elif 10 in function.__code__.co_consts:
            must.add(function.__code__.co_names[0])
    holdings = {name: reached(value) for name, value in namespace.items() if changed and name[0] != "_"}
    for name in changed & holdings.keys():
        must |= {other for other, held in holdings.items() if id(namespace[name]) in held
                 and (namespace[other] is namespace[name] or _is_plain(namespace[other]))}
        may |= {other for other, held in holdings.items() if not held.keys().isdisjoint(holdings[name])}
    return must | changed, may


def _is_plain(value):
    """What pandas' objects hold of each other is their own affair."""
    return isinstance(value, (list, dict, types.FunctionType))
