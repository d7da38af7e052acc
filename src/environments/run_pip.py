"""Installs packages for this Python. The arguments are those that `pip install` and `uv pip install` have in common.

This Python need not have pip: LibreOffice's own, Debian's and uv's often do not.
"""
from __future__ import annotations

import configparser
import contextlib
import glob
import hashlib
import importlib.machinery
import importlib.util
import os
import pathlib
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import urllib.parse
import urllib.request

INDEX = "https://pypi.org/simple"
# Where pip looks on any system. A later file overrules an earlier one.
CONFIGURATIONS = [
    "/etc/xdg/pip/pip.conf", "/etc/pip.conf", "/Library/Application Support/pip/pip.conf", "$ProgramData/pip/pip.ini",
    "~/.pip/pip.conf", "~/pip/pip.ini", "~/.config/pip/pip.conf", "$XDG_CONFIG_HOME/pip/pip.conf",
    "~/Library/Application Support/pip/pip.conf", "$APPDATA/pip/pip.ini",
    os.path.join(sys.prefix, "pip.conf"), os.path.join(sys.prefix, "pip.ini"), "$PIP_CONFIG_FILE",
]
PIP_OPTIONS = ["--no-input", "--disable-pip-version-check", "--progress-bar", "off", "--prefer-binary"]
UV_OPTIONS = ["--no-progress", "--color", "never", "--no-python-downloads", "--compile-bytecode"]
# Where macOS, Debian, Fedora and SUSE keep their trusted certificates.
CERTIFICATES = [
    "/etc/ssl/cert.pem", "/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
]


def setting(name: str) -> str:
    """One of the user's pip settings, while there is no pip to ask."""
    parser = configparser.RawConfigParser()
    # On Windows, any user could make a folder \etc.
    paths = [path for path in CONFIGURATIONS if os.name == "posix" or not path.startswith("/")]
    if os.environ.get("PIP_CONFIG_FILE") == os.devnull:
        paths = []
    parser.read(os.path.expanduser(os.path.expandvars(path)) for path in paths)
    spellings = [(section, key) for section in ("install", "global") for key in (name, name.replace("-", "_"))]
    stored = next((parser.get(*each) for each in spellings if parser.has_option(*each)), "")
    return os.environ.get("PIP_" + name.upper().replace("-", "_"), stored)


def is_on(name: str) -> bool:
    return setting(name).lower() in ("1", "true", "yes", "on")


def wheel_at_hand() -> str | None:
    bundled = os.path.join(sysconfig.get_path("stdlib"), "ensurepip", "_bundled")
    folders = [*setting("find-links").split(), bundled, "/usr/share/python-wheels"]
    return next((wheel for each in folders for wheel in glob.glob(os.path.join(glob.escape(each), "pip-*.whl"))), None)


def certificates() -> str | None:
    """A bundled Python's OpenSSL may look for them where they were on the machine that built it."""
    import ssl

    usual = ssl.get_default_verify_paths()
    if os.name != "posix" or usual.cafile or usual.capath:
        return None
    return next(filter(os.path.isfile, CERTIFICATES), None)


def download_wheel(folder: str) -> str:
    """The newest pip that suits this Python, through the user's proxy and index."""
    import ssl  # Not every Python has it, and installing from a folder does not need it.

    if is_on("no-index"):
        sys.exit("ERROR: This Python has no pip, and no-index forbids fetching it. Put its wheel in find-links.")
    page = (setting("index-url") or INDEX).rstrip("/") + "/pip/"
    proxy = setting("proxy")
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({"http": proxy, "https": proxy} if proxy else None),
        urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=setting("cert") or certificates())))
    print("Fetching pip", flush=True)
    with opener.open(page, timeout=60) as response:
        links = re.findall(r"<a [^>]*>", response.read().decode())
    for link in reversed(links):
        found = re.search(r'href="([^"]*pip-[\d.]+-py3-none-any\.whl)#sha256=(\w+)"', link)
        needs = re.search(r"requires-python=\"[^\d\"]*3\.(\d+)", link)
        if found and "yanked" not in link and (not needs or int(needs[1]) <= sys.version_info.minor):
            with opener.open(urllib.parse.urljoin(page, found[1]), timeout=60) as response:
                wheel = response.read()
            if hashlib.sha256(wheel).hexdigest() != found[2]:
                sys.exit("ERROR: The download of pip is damaged.")
            path = os.path.join(folder, "pip.whl")
            with open(path, "wb") as file:
                file.write(wheel)
            return path
    sys.exit(f"ERROR: {page} has no pip for this Python.")


def link_compiled_modules(folder: str) -> None:
    """Outside Windows, LibreOffice's Python imports `x.cpython-3.9.so`, while wheels have `x.cpython-39-darwin.so`."""
    major, minor = sys.version_info[:2]
    wanted = f".cpython-{major}.{minor}.so"
    if wanted not in importlib.machinery.EXTENSION_SUFFIXES:
        return
    for parent, _, names in os.walk(folder):
        for name in names:
            module, found, system = name.partition(f".cpython-{major}{minor}-")
            link = os.path.join(parent, module + wanted)
            if found and system.endswith(".so") and not os.path.lexists(link):
                os.symlink(name, link)


def uv_settings() -> tuple[list[str], dict[str, str]]:
    """uv reads none of pip's settings, and would go past a company's index or proxy. Gives options and variables."""
    options = ["--no-index"] if is_on("no-index") else []
    for ours, theirs in (("find-links", "--find-links"), ("trusted-host", "--allow-insecure-host"),
                         ("constraint", "--constraint")):
        options += [f"{theirs}={each}" for each in setting(ours).split()]
    # Variables, since an address may hold a password, and every user can read a command line.
    variables = {"UV_INDEX_URL": "index-url", "UV_EXTRA_INDEX_URL": "extra-index-url", "HTTP_PROXY": "proxy",
                 "HTTPS_PROXY": "proxy", "SSL_CERT_FILE": "cert", "SSL_CLIENT_CERT": "client-cert"}
    return options, {name: " ".join(setting(ours).split()) for name, ours in variables.items() if setting(ours)}


def install_with_uv(uv: str, arguments: list[str], target: str | None) -> bool:
    options, variables = uv_settings()
    before = os.listdir(target) if target else []
    if target:
        # uv takes a space in the name of such a file for the start of another name.
        arguments = [pathlib.Path(each).as_uri() if option == "--constraint" else each
                     for option, each in zip(["", *arguments], arguments)]
    print("Installing with uv", flush=True)
    command = [uv, "pip", "install", "--python", sys.executable, *UV_OPTIONS, *options, *arguments]
    with contextlib.suppress(OSError):
        if subprocess.call(command, env={**os.environ, **variables}, stdin=subprocess.DEVNULL,
                           stderr=subprocess.STDOUT) == 0:
            return True
    print("uv did not succeed, so pip takes over", flush=True)
    # pip does not replace what a target has.
    for path in [os.path.join(target, name) for name in os.listdir(target) if name not in before] if target else []:
        (shutil.rmtree if os.path.isdir(path) else os.remove)(path)
    return False


def install_with_pip(arguments: list[str], target: str | None) -> None:
    sys.argv[1:] = ["install", *PIP_OPTIONS, *(["--no-user", "--no-warn-conflicts"] if target else []), *arguments]
    with tempfile.TemporaryDirectory() as folder:
        if not importlib.util.find_spec("pip"):
            try:
                sys.path.insert(0, wheel_at_hand() or download_wheel(folder))
            except OSError as error:
                sys.exit(f"ERROR: This Python has no pip, and fetching it failed: {error}")
        try:
            runpy.run_module("pip", run_name="__main__", alter_sys=True)
        except SystemExit as end:
            if end.code:
                raise


def main() -> None:
    del sys.path[0]
    if os.path.isdir(sys.executable):
        # LibreOffice's wrapper on Windows passes Python's folder as the program's name, and pip starts that again.
        sys.executable = os.path.join(sys.executable, "bin", "python.exe")
    arguments, uv = sys.argv[1:], os.environ.get("CALCPY_UV")
    target = arguments[arguments.index("--target") + 1] if "--target" in arguments else None
    if not (uv and install_with_uv(uv, arguments, target)):
        install_with_pip(arguments, target)
    link_compiled_modules(target or sysconfig.get_path("platlib"))


if __name__ == "__main__":
    main()
